"""A request made concrete: its start, limits and goal configurations, or the reason that it has none."""
