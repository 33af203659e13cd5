"""A scene as arrays, and the distances in it."""
