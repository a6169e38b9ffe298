"""The errors that a command reports in a line or two. Each message names the cause and the remedy."""


class InputError(Exception):
    """Bad input or usage: exit status 2."""


class Failure(Exception):
    """Anything else that stops a command: exit status 1."""


def describe(error: BaseException) -> str:
    """The error as a user should read it."""
    from hal.adc import SourceError  # brings numpy, which --help does without

    if isinstance(error, InputError | Failure | SourceError):
        return str(error)
    if isinstance(error, FileExistsError):  # only ever from making a folder
        return f"{error.filename} is a file, and a folder is needed there"
    if isinstance(error, OSError):
        cause = error.strerror or str(error)
        return f"{error.filename}: {cause}" if error.filename else cause
    return f"unexpected {type(error).__name__}: {error}\nSet FETALPATCH_DEBUG=1 to see where it happened."


def exit_status(error: BaseException) -> int:
    from hal.adc import SourceError

    bad_path = FileNotFoundError | NotADirectoryError | IsADirectoryError | FileExistsError
    return 2 if isinstance(error, InputError | SourceError | bad_path) else 1
