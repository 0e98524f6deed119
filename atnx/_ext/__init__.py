"""Compiled kernels. They know arrays, not names or files."""
