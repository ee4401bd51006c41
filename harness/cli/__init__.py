"""The commands' arguments, progress, printing and exit status."""
