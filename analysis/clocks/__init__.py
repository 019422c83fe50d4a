"""Offsets and drift between recorders' clocks."""
