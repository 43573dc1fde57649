"""What a model's ``period`` decides besides the dates: the floor, and the measure of severity."""

from segvol.risk._names import RULES


def _rule(period: object) -> object:
    return RULES.make(period) if isinstance(period, str) else period


def has_floor(period: object, floor: str | bool) -> bool:
    """Whether these parameters ask for the plain VaR as a floor. "auto" leaves it to the rule."""
    return bool(getattr(_rule(period), "floors", False) if floor == "auto" else floor)


def ranking(period: object, rank_by: str | None) -> str:
    """The measure of severity that these parameters ask for. ``None`` leaves it to the rule."""
    return rank_by or getattr(_rule(period), "rank_by", "var_95")
