"""From a mission profile to junction temperatures."""
