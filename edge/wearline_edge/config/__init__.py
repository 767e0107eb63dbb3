"""Reads settings into the plain records of the rooms below. A board unloads this after use."""
