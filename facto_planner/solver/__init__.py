"""FACTO itself, and the seeds that it starts from."""
