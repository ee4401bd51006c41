"""Distances to approximate subdifferentials."""
