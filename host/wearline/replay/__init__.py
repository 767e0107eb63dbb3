"""Recordings of what a controller sent, and what an agent makes of them."""
