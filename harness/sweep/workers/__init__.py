"""From a plan to records: supervised processes, here or on a cluster."""
