"""The records that cross the host's borders: agents' reports, and field records."""
