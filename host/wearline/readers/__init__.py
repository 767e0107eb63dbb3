"""Users' files. Imports point down: datasets, logs, times, tables."""
