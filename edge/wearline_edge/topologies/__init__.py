"""How converters are wired. `table` lists them all. A board unloads this after use."""
