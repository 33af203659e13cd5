"""Tools for writing compiled kernels: the decorators, vector registers and poses."""
