"""Readers of tables and text, and the choice of a reader for a file."""
