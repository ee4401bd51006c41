"""Stored tables -> summaries, figures and a page."""
