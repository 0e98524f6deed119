"""How often the intervals of `atnx.mar` hold the truth, and how often its warnings are false."""
