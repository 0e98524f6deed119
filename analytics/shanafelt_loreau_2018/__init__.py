"""Shanafelt & Loreau (2018): stability cascades in food chains."""
