"""The keys of paired peers, in bumble's own format, kept so that a power cut cannot spoil them."""

import json
import logging
from pathlib import Path
from typing import Any

from bumble.keys import JsonKeyStore, PairingKeys

from hal.durable import write_durably

log = logging.getLogger(__name__)


class Bonds(JsonKeyStore):
    def __init__(self, path: Path) -> None:
        super().__init__(None, str(path))

    async def load(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """A damaged file is set aside: pairing again is then enough."""
        try:
            everything, ours = await super().load()
            if isinstance(everything, str):  # bumble gives the name of a lone namespace in place of the file
                everything = {everything: ours}
            for keys in ours.values():
                PairingKeys.from_dict(keys)
        except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
            aside = self.filename.replace(self.filename.with_suffix(".damaged"))
            log.error("%s is damaged, and is now %s. Pair again.", self.filename, aside.name)
            return await super().load()
        return everything, ours

    async def save(self, db: dict[str, Any]) -> None:
        write_durably(self.filename, json.dumps(db, indent=4).encode())
