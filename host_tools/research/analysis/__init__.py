"""What `fetalpatch analyze` does: one record, or a batch on every core."""
