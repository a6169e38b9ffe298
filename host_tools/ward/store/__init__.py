"""The host's SQLite database of patches, sessions and all that they reported."""

from host_tools.ward.store.reader import Store
from host_tools.ward.store.rows import Patch, StoredNote, StoredSession
from host_tools.ward.store.writer import Writer

__all__ = ["Patch", "Store", "StoredNote", "StoredSession", "Writer"]
