"""Outer methods: endless generators of steps."""
