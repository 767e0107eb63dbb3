"""The agent on MicroPython. Start it with `wearline_edge.ports.micropython.runner.run`."""
