"""Rainflow counting, life models, damage and the stress spectrum. No I/O."""
