"""The host's SQLite database of patches, sessions and all that they reported."""

from host_tools.store.reader import Store
from host_tools.store.rows import Note, Patch, Session
from host_tools.store.writer import Writer

__all__ = ["Note", "Patch", "Session", "Store", "Writer"]
