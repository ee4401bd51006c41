"""A problem restated as a smooth nonlinear program, with no split into g and h."""
