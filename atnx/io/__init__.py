"""Files to models and series, and back."""
