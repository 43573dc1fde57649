"""Running a command, and turning what goes wrong into one line."""

import atexit
import gc
import importlib
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext

from segvol.cli._arguments import parse
from segvol.cli._flags import in_flags
from segvol.cli._terminal import printable, reader_may_leave, say

# The module that has each command's function.
_HOMES = {
    "segment": "_commands",
    "positions": "_commands",
    "backtest": "_backtest",
    "report": "_report",
    "demo": "_report",
    "daily": "daily._command",
    "history": "daily._history",
}
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the ``segvol`` command and give its exit status."""
    try:
        return _run(parse(sys.argv[1:] if arguments is None else arguments), arguments is None)
    except BaseException as error:
        if not _is_interrupt(error):
            raise
        say("interrupted")
        return 130


def _run(options: Namespace, owns_process: bool) -> int:
    # Imported only now, so that --help and --version load no library.
    with _without_garbage_collection() if owns_process else nullcontext():
        from segvol.cli._tables import Output, format_tables

        home = importlib.import_module(f"segvol.cli.{_HOMES[options.command]}")
    if hasattr(sys.stdout, "reconfigure"):
        # CSV is for programs, and a console's code page would lose names.
        encoding = "utf-8" if options.format == "csv" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    output = Output({})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)

        def notes() -> list[Warning]:
            kinds = {in_flags(str(w.message)): w.category for w in caught}
            return [kind(text) for text, kind in kinds.items() if issubclass(kind, UserWarning)]

        try:
            with reader_may_leave(sys.stdout):
                output = getattr(home, options.command)(options, notes)
                if output.sentences:
                    print(*map(printable, output.sentences), sep="\n", end="\n\n")
                if output.tables:
                    print(format_tables(output.tables, options.format))
        except (ValueError, OSError, ImportError, MemoryError) as error:
            if _is_interrupt(error):
                raise
            say(f"error: {in_flags(str(error) or 'out of memory')}")
            return 1
    _say_warnings([str(note) for note in notes()], output.routine)
    return output.status


def _say_warnings(texts: list[str], routine: Sequence[str] | None) -> None:
    """The new ones come last, where they are seen."""
    known = {in_flags(text) for text in routine or ()}
    for text in sorted(texts, key=lambda text: text not in known):
        mark = "" if routine is None else "as before: " if text in known else "NEW: "
        say(f"warning: {mark}{text}")


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C while a compiled module loads surfaces as the cause of another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """For imports, whose objects live as long as the process does.

    Searching them for garbage, again and again and then at the exit, takes a fifth of a short run.
    """
    gc.disable()
    yield
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    atexit.register(gc.freeze)
