"""The ledger, and its copy in InfluxDB."""
