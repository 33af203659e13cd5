"""Pictures of a motion: plots, and a view in the browser."""
