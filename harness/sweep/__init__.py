"""From a config to a list of runs, through workers, to stored tables."""
