"""Three papers beside our results, in one figure."""
