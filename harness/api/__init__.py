"""The functions that users call from Python. The commands are shells over the same steps."""
