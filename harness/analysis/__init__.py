"""From stored tables to DataFrames: rankings, profiles, effects and differences."""
