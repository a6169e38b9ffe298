"""Which release is running."""

import sys
from pathlib import Path


def software() -> str:
    """Such as fetalpatch-0.1.0, from the installed folder's name: importlib.metadata would cost 2 MiB."""
    installed = (path for folder in sys.path for path in Path(folder).glob("fetalpatch-*.dist-info"))
    return next((path.stem for path in installed), "fetalpatch")
