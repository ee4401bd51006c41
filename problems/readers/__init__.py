"""Readers of users' files. Each raises InputError with the file, the place and the cause."""
