"""Cab signal timers, with the speed and brake check."""
