"""Compiling kernels, and spreading them over cores."""
