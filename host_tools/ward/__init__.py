"""Collecting from patches: whose signal it is, the alarms, the database and the live page."""
