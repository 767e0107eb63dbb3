"""What one log, or one converter file, can be asked: assess, compare, what-if, map and losses."""
