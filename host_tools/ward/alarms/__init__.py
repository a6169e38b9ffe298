"""The rules of the alarms. They do no I/O."""
