"""The planner beside the paper and its peers. Run `python -m benchmarks --help`."""
