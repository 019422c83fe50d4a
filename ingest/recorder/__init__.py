"""Live feeds logged into hash-chained segments."""
