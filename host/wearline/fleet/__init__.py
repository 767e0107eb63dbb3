"""Forecasts for a device, a converter and a fleet."""
