"""Work that the candidates of a search have in common, kept in a scikit-learn ``memory``."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import joblib
from sklearn.utils.validation import check_memory

from segvol._version import __version__

Work = TypeVar("Work")


@dataclass(frozen=True)
class SharedWork:
    """Runs jobs, or recalls their results. ``key`` digests all that they depend on so far."""

    recall: Callable | None = None
    key: str = __version__

    @classmethod
    def of(cls, memory: str | joblib.Memory | None) -> "SharedWork":
        """Without a memory, every job is simply run."""
        return cls(None if memory is None else check_memory(memory).cache(_run, ignore=["job"]))

    def given(self, *inputs: object) -> "SharedWork":
        """For jobs that depend on these inputs too."""
        return self if self.recall is None else replace(self, key=joblib.hash((self.key, inputs)))

    def __call__(self, job: Callable[[], Work], name: str) -> Work:
        """The result of ``job``, which ``name`` tells from others on the same inputs."""
        return job() if self.recall is None else self.recall(f"{self.key} {name}", job)


def _run(key: str, job: Callable[[], Work]) -> Work:
    return job()
