"""Train-number setting over the telemeter and transponder links."""
