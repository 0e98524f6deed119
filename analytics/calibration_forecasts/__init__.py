"""Held-out forecasts of two Ecopath models that come with surveys and catches."""
