"""A simulated inverter controller, for trying and testing agents without hardware."""
