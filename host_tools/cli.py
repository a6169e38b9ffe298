"""The `fetalpatch` command. Each module of `host_tools.commands` gives one sub-command."""

import importlib
import inspect
import io
import os
import pkgutil
import re
import signal
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperArgument, TyperCommand

from host_tools import commands
from host_tools.errors import describe, exit_status
from host_tools.wording import printable

HELP = """Fetal heartbeats from abdominal ECG. Research software, not a medical device.

Example: fetalpatch demo
"""
UNWRAPPED = "\b\n"  # marks a paragraph to be left as it is, so that it can be pasted


class _Command(TyperCommand):
    """Typer's own help would give each argument its Python type, and put it in braces."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """An option whose choices are shown in square brackets may stand alone, for the first of them."""
        args = list(args)
        for option in self.params:
            if shown := re.fullmatch(r"\[(\w+(?:\|\w+)+)\]", option.metavar or ""):
                choices = shown[1].split("|")
                for at, (word, following) in enumerate(pairwise([*args, ""])):
                    if word in option.opts and following not in choices:
                        args[at] = f"{word}={choices[0]}"
        return super().parse_args(ctx, args)

    def _arguments(self) -> list[tuple[str, str]]:
        return [(p.metavar or "", p.help or "") for p in self.params if isinstance(p, TyperArgument)]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self._arguments())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        options = [p.get_help_record(ctx) for p in self.get_params(ctx) if not isinstance(p, TyperArgument)]
        for title, rows in (("Arguments", self._arguments()), ("Options", options)):
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"fetalpatch {version('fetalpatch')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Holds the options that come before a sub-command."""


def build_app(only: str | None = None) -> typer.Typer:
    """The application with every sub-command, or with `only` if that names one."""
    app = typer.Typer(
        help=HELP,
        callback=_options,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    names = [m.name for m in pkgutil.iter_modules(commands.__path__) if not m.name.startswith("_")]
    for name in [only] if only in names else sorted(names):
        command = importlib.import_module(f"{commands.__name__}.{name}").command
        text = (inspect.getdoc(command) or "").replace("Example:", f"{UNWRAPPED}Example:")
        app.command(name, cls=_Command, help=text)(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    arguments = list(arguments) or ["--help"]
    try:
        status = build_app(arguments[0])(arguments, prog_name="fetalpatch", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        return 128 + signal.SIGINT
    except Exception as error:
        if hasattr(error, "format_message"):  # a usage error; its class is private to Typer
            context = getattr(error, "ctx", None)
            path = context.command_path if context else "fetalpatch"
            print(f"error: {error.format_message()}\nSee '{path} --help'.", file=sys.stderr)
            return 2
        if os.environ.get("FETALPATCH_DEBUG"):
            raise
        print(f"error: {printable(describe(error))}", file=sys.stderr)
        return exit_status(error)
    return status if isinstance(status, int) else 0


def main() -> None:
    # The matrices here are small and batches use a process per core, so BLAS threads only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # into a file, Windows writes an 8-bit code page
    sys.exit(run(sys.argv[1:]))
