"""One converter's history: its reports over all epochs, and its field records."""
