"""Wearline's edge agent. Everything outside `ports` runs on CPython and MicroPython alike."""

__version__ = "0.1.0"
