"""Paths in a basis, and timed trajectories."""
