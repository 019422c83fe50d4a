"""Occupancy, and trains followed over it."""
