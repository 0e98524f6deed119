"""How often `atnx.settle` is wrong."""
