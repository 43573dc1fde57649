"""Running a command, and turning what goes wrong into one line."""

import atexit
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from segvol.cli._arguments import make_parser
from segvol.cli._flags import in_flags

_HOMES = {"report": "_report", "demo": "_report", "daily": "daily._command"}
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``segvol`` command and give its exit status."""
    options = make_parser().parse_args(arguments)
    # Only now, so that --help and --version load no library.
    with _sparing_the_collector() if arguments is None else nullcontext():
        from segvol.cli._tables import format_tables

        home = importlib.import_module(f"segvol.cli.{_HOMES.get(options.command, '_commands')}")
    status = 0
    if hasattr(sys.stdout, "reconfigure"):
        # CSV is for programs, and a console's code page would lose names.
        encoding = "utf-8" if options.format == "csv" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)

        def notes() -> list[Warning]:
            kinds = {in_flags(str(w.message)): w.category for w in caught}
            return [kind(text) for text, kind in kinds.items() if issubclass(kind, UserWarning)]

        try:
            tables, status = getattr(home, options.command)(options, notes)
            print(format_tables(tables, options.format))
            sys.stdout.flush()
        except BrokenPipeError:
            # The reader has left, as head does; keep Python from complaining at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except (ValueError, OSError, ImportError, MemoryError) as error:
            print(f"segvol: error: {in_flags(str(error) or 'out of memory')}", file=sys.stderr)
            return 1
        except KeyboardInterrupt:
            print("segvol: interrupted", file=sys.stderr)
            return 130
    for note in notes():
        print(f"segvol: warning: {note}", file=sys.stderr)
    return status


@contextmanager
def _sparing_the_collector() -> Iterator[None]:
    """For the imports of a process of our own, which make objects that live as long as it does.

    Searching them for garbage, again and again and then at the exit, takes a fifth of a short run.
    """
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    atexit.register(gc.freeze)
