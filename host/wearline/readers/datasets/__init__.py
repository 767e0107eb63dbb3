"""Files that are no logs: lives, test results, field records, weather years and documents."""
