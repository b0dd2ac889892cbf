"""Faults for simulated flights: their names, their effects, and an audit of the response."""
