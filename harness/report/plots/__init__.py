"""Each module draws one kind of figure from a summary."""
