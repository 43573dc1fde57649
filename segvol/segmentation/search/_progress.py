"""The progress bar of a search, whose length is known only at its end."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from segvol.segmentation.search._strategies import IntervalTest

# A test's cost is proportional to its rows. These are typical counts of passes over the whole
# sample.
_PASSES_WITHOUT_A_BREAK, _PASSES_FOR_EACH_BREAK, _PASSES_IN_RESERVE = 2.4, 1.2, 1.0


@contextmanager
def progress(n_rows: int, verbose: bool) -> Iterator[Callable[[IntervalTest], None]]:
    """Gives the function to call after each test. The estimate grows with the breaks found."""
    if not verbose:
        yield lambda test: None
        return
    from tqdm.auto import tqdm

    lock, splits = threading.Lock(), set()
    style = "{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, about {remaining} left"
    total = _PASSES_WITHOUT_A_BREAK
    with tqdm(desc="Segmenting", total=total, bar_format=style, smoothing=0, disable=None) as bar:

        def report(test: IntervalTest) -> None:
            with lock:
                splits.update([test.split] * test.accepted)
                passes = (test.stop - test.start) / n_rows
                expected = _PASSES_WITHOUT_A_BREAK + _PASSES_FOR_EACH_BREAK * len(splits)
                bar.total = max(expected, bar.n + passes + _PASSES_IN_RESERVE)
                bar.update(passes)

        yield report
        bar.total = bar.n
