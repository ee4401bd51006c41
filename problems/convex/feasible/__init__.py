"""Constraints beyond one simple set: linear ones, bounds on terms, and their intersection."""
