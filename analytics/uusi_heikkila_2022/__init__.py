"""Uusi-Heikkilä, Perälä & Kuparinen (2022): a variation cascade in Lake Constance."""
