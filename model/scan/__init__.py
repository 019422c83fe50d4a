"""Scanned track circuits with check slots."""
