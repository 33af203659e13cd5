"""FACTO itself, the seeds that it starts from, and braking from a moving start."""
