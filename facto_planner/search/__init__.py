"""The loop from seed to certificate, the seeds, RRT-Connect, and braking from a moving start."""
