"""What a patch still owes a host from its damaged journals, and what it says about them."""

import logging
from collections.abc import Collection
from pathlib import Path

from edge.service.salvage import Salvage
from edge.service.set_aside import SetAside, files_set_aside, set_aside

REPORTED_FOR_S = 600.0  # of signal at least, so that someone sees it however quick the delivery

log = logging.getLogger(__name__)


class Damage:
    """`ready` are the salvages that can be read."""

    def __init__(self, journal: Path | None, commit_s: float) -> None:
        self.ready: list[Salvage] = []
        self._journal = journal
        self._surveying: list[Salvage] = []
        self._commits_to_report, self._commits_left = round(REPORTED_FOR_S / commit_s) + 2, 0
        self._cause = "found at an earlier start"

    def __len__(self) -> int:
        """A file that is still being surveyed counts as one record, so that nobody takes it for delivered."""
        return sum(salvage.left for salvage in self.ready) + len(self._surveying)

    @property
    def is_surveying(self) -> bool:
        return bool(self._surveying)

    @property
    def salvages(self) -> list[Salvage]:
        return self.ready + self._surveying

    @property
    def fault(self) -> str | None:
        if not self._commits_left and not len(self):
            return None
        return (
            f"the journal was damaged ({self._cause}) and is set aside. What can be read of it is delivered, "
            "and some records may be lost. Replace the card"
        )

    def resume(self) -> None:
        """Take up the files that an earlier start left undelivered."""
        files = files_set_aside(self._journal) if self._journal else []
        taken = [salvage.file.path for salvage in self.salvages]
        self._surveying += [
            Salvage(file) for file in files if not file.is_delivered and file.path not in taken
        ]

    def move_journal(self) -> SetAside | None:
        assert self._journal
        try:
            return set_aside(self._journal)
        except OSError as error:
            log.error("%s cannot be set aside (%s)", self._journal, error.strerror)
            return None

    def add(self, file: SetAside, cause: str, acknowledged: Collection[int]) -> None:
        log.error("the journal is damaged (%s); it is kept as %s", cause, file.path.name)
        self._cause, self._commits_left = cause, self._commits_to_report
        for salvage in self.salvages:
            if not salvage.file.path.exists():  # it has made way for this one
                salvage.close()
                (self.ready if salvage in self.ready else self._surveying).remove(salvage)
        self._surveying.append(Salvage(file, acknowledged))

    def take_surveyed(self) -> bool:
        """Whether there is more to read than before."""
        surveyed = [salvage for salvage in self._surveying if salvage.is_ready]
        for salvage in surveyed:
            log.warning("%d records can be read in %s", salvage.left, salvage.file.path.name)
            self._surveying.remove(salvage)
        self.ready += surveyed
        return bool(surveyed)

    def commit(self) -> None:
        self._commits_left = max(self._commits_left - 1, 0)
        for salvage in self.ready:
            salvage.keep_progress()
        self.ready = [salvage for salvage in self.ready if salvage.left]

    def make_room(self) -> None:
        """On a full card, new records matter more than a file that has given all it can."""
        for file in files_set_aside(self._journal) if self._journal else []:
            if file.is_delivered:
                file.delete()

    def close(self) -> None:
        for salvage in self._surveying:
            salvage.close()
