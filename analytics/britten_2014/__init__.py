"""Britten et al. (2014), Ecology Letters 17: 1518: a fish community as its predators decline."""
