"""Kokkonen et al. (2024): pikeperch and fishing in Lake Oulujärvi."""
