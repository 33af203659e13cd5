"""Reshaping a clear path so that its motion takes less time."""
