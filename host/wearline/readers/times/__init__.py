"""Which columns of a table hold its time, and what time that is."""
