"""Bytes to typed, traceable rows; the case folder; the recorder."""
