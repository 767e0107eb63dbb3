"""A fleet: its histories, their calibration, and its ranking, totals and plans."""
