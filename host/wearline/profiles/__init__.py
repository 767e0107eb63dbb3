"""Users' files as time series and life data."""
