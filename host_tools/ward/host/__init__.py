"""The computer that the collector runs on: whether it can store, and whether it stays awake."""
