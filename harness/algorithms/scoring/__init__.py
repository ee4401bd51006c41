"""The judge, apart from the contestants: criticality, stationarity and unboundedness."""
