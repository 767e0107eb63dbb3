"""A small fleet, sent through real agents and a real broker."""
