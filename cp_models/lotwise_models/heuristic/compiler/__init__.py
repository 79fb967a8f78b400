"""Compiles the kernel with numba, and caches the machine code."""
