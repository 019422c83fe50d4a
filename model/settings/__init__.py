"""The site file's table for each protocol."""
