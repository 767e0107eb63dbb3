"""What the agent keeps: its logbook, its checkpoints, and its reports."""
