"""The `sortd` command. Commands import the library when they run, so that help is instant."""

import contextvars
import functools
import os
import re
import sys
import warnings
from collections.abc import Sequence

import click

import sortd
from sortd._cli import analyse, ask, browse, explore, fit, plugins, predict
from sortd._cli.output import note, tolerate_any_encoding
from sortd._files.options import names_flags

_INTERRUPTED = 130
_BROKEN_PIPE = 141


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(sortd.__version__, prog_name="sortd", message="%(prog)s %(version)s")
def cli() -> None:
    """List the best sparse decision trees for a table, exactly and in order."""


for _module in (analyse, ask, browse, explore, fit, plugins, predict):
    for _command in vars(_module).values():
        if isinstance(_command, click.Command):
            cli.add_command(_command)


def _fail(message: str, status: int) -> int:
    note(f"sortd: error: {' '.join(message.splitlines())}")
    return status


def _with_flag(message: str) -> str:
    """Adds the flag to an error that asks for row data, which plugins word for Python's users."""
    is_asked = bool(re.search("the row data ('|of fit)", message))
    return message + " On the command, give it as --row-data NAME=COLUMN." * is_asked


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command and returns its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    tolerate_any_encoding()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            note_once = functools.cache(note)
            warnings.showwarning = lambda message, *_, **__: note_once(f"sortd: warning: {message}")
            context = contextvars.copy_context()
            context.run(names_flags.set, True)
            status = context.run(cli.main, arguments, "sortd", standalone_mode=False)
        sys.stdout.flush()
    except click.ClickException as error:
        return _fail(error.format_message(), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _BROKEN_PIPE
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 1)
    except (ValueError, TypeError, MemoryError, OverflowError, ImportError) as error:
        return _fail(_with_flag(str(error) or type(error).__name__), 1)
    return int(status or 0)
