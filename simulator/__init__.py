"""A railway that writes logs, with faults on demand."""
