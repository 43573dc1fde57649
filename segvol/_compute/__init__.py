"""Compiling kernels, spreading them over cores, and the recursions that several packages use."""
