"""From Hydra's config, sweep files and Python arguments to a plan."""
