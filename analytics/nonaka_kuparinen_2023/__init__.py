"""Nonaka & Kuparinen (2023): fishing and evolution in synthetic webs."""
