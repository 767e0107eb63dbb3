"""Compiled loops, each beside a plain twin that gives the same results."""
