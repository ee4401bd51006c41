"""Compiled loops. They are imported only when needed, as numba takes 0.4 s to load."""
