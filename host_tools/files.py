"""Writing results so that an interrupted run leaves no half-written file."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from host_tools.stopping import interruptible


@contextmanager
def staged(folder: Path, private: bool = False) -> Iterator[Path]:
    """A hidden folder to write in. Its files move into `folder` only if the block succeeds.

    Only their owner can read `private` files, or list a folder that is made for them.
    """
    folder.mkdir(0o700 if private else 0o777, parents=True, exist_ok=True)
    with interruptible(), tempfile.TemporaryDirectory(prefix=".partial-", dir=folder) as stage:
        yield Path(stage)
        for path in sorted(Path(stage).iterdir()):
            if private:
                path.chmod(0o600)
            os.replace(path, folder / path.name)
