"""Counting and damage for whole arrays."""
