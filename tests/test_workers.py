import threading

import pytest

from segvol._compute.parallel import Workers


def threads_of_two_items(workers, brief):
    """Each item waits for the other, so two threads must take one each."""
    both = threading.Barrier(2, timeout=60)

    def meet(item):
        both.wait()
        return item, threading.get_ident()

    items, threads = zip(*workers.map_here(meet, "ab", brief=brief), strict=True)
    assert items == ("a", "b")
    return threads


def test_the_caller_takes_part_in_brief_work_only():
    with Workers(2) as workers:
        assert threading.get_ident() in threads_of_two_items(workers, brief=True)
        assert threading.get_ident() not in threads_of_two_items(workers, brief=False)


def test_an_error_in_brief_work_reaches_the_caller():
    with Workers(2) as workers, pytest.raises(ZeroDivisionError):
        workers.map_here(lambda item: 1 / item, [1, 0, 2, 3], brief=True)
