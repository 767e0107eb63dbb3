"""Counting and damage for whole arrays, and the agent's report."""
