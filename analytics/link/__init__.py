"""Simulation, its linearisation and MAR(1), checked against each other."""
