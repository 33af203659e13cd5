"""Continuous-time proofs of clearance, limits and constraints."""
