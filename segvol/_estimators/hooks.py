"""Telling a part the settings of the model that holds it."""

import inspect


def prepare(part: object, **settings: object) -> None:
    """Call the part's ``prepare``, if it has one, with those of the settings that it takes."""
    hook = getattr(part, "prepare", None)
    if hook is None:
        return
    taken = inspect.signature(hook).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    hook(**{name: value for name, value in settings.items() if takes_all or name in taken})
