"""From the lives of parts to the life of a converter."""
