"""Lyapunov equations, stability indices and trends: arrays in, arrays out."""
