"""Side-by-side timings with the tools that a user would otherwise pick."""
