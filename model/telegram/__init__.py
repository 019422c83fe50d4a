"""Telegrams on the rail: framing, and each bit traced to its circuit."""
