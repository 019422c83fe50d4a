"""Exposure, failure rates and trends."""
