"""Brings the raw recordings and the log from a patch, over the link that a collector holds."""
