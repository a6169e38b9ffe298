"""A visit: the stretches of stored sessions that are shown, reported and exported as one."""
