"""A time series from tables of any length: read in blocks, checked, and put in order."""
