"""A model packed for the compiled core, run, and returned as a labelled result."""
