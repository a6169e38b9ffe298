"""How a host reads a patch's raw recordings and log. The patch keeps no state: each request stands alone."""

import re
from dataclasses import dataclass

MAX_READ_BYTES = 12288  # so that what does not compress still fits a frame
MAX_CHECK_BYTES = 4 << 20
FILES_PER_LIST = 8
# Neither end takes any other name, so none can lead out of its folder.
RAW_NAME = re.compile(r"(?P<stem>raw-\d{8}-\d{6}-(?P<session>\d{1,16}))\.(hea|dat|clock\.csv)", re.ASCII)
LOG_NAME = re.compile(r"log-\d{6,12}\.txt", re.ASCII)


@dataclass(frozen=True, slots=True)
class ListFiles:
    token: int  # comes back in the answer
    after: str = ""  # the last name of the previous answer


@dataclass(frozen=True, slots=True)
class ReadFile:
    token: int
    name: str
    offset: int
    length: int
    channels: int = 0  # of 32-bit samples, which helps to compress them; 0 for any other file


@dataclass(frozen=True, slots=True)
class CheckFile:
    token: int
    name: str
    offset: int
    length: int


@dataclass(frozen=True, slots=True)
class FreeFile:
    """Delete it, if it is no longer being written and still has this size."""

    token: int
    name: str
    size: int


@dataclass(frozen=True, slots=True)
class FileList:
    """The next files in order of name. One with none ends the list."""

    token: int
    patch: int
    names: tuple[str, ...] = ()
    sizes: tuple[int, ...] = ()
    growing: tuple[bool, ...] = ()


@dataclass(frozen=True, slots=True)
class FileData:
    token: int
    packed: bytes


@dataclass(frozen=True, slots=True)
class FileResult:
    """The answer to `CheckFile` and `FreeFile`, and to any request that fails."""

    token: int
    crc32: int = 0
    error: str = ""


FileRequest = ListFiles | ReadFile | CheckFile | FreeFile
FileReply = FileList | FileData | FileResult
