"""Public classes carry their public module, so that pickles name no file that may move."""

import sys


def publish(package: str) -> None:
    """Make ``package`` the home of each class in its ``__all__``."""
    module = sys.modules[package]
    for name in module.__all__:
        if isinstance(public := getattr(module, name), type):
            public.__module__ = package
