"""The live page: a ward overview, and each patch's trace on CTG paper."""

from host_tools.ward.live.server import open_in_browser, serve

__all__ = ["open_in_browser", "serve"]
