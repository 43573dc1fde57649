"""Makes our covariance estimators acceptable to skfolio's priors."""

import sys


def offer_to_skfolio(kind: type) -> None:
    """A prior asks for a subclass of skfolio's abstract base, so register as one.

    skfolio is optional and slow to import. Whoever builds one of its priors has imported it.
    """
    moments = sys.modules.get("skfolio.moments")
    if moments is not None and hasattr(moments, "BaseCovariance"):
        moments.BaseCovariance.register(kind)
