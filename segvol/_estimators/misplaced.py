"""A message of our own for a part that is put in the middle of a plain Pipeline."""

import sys
from typing import TYPE_CHECKING

HINT = "segvol.make_risk_pipeline takes the parts in this order, and nests them"


class EndsAPipeline:
    """An estimator without a ``transform``, which no step can follow."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            # A Pipeline offers no hook: its check of the steps only asks for this attribute. To
            # everyone else the attribute must simply be absent.
            if name == "transform" and sys._getframe(1).f_code.co_name == "_validate_steps":
                raise TypeError(
                    f"{type(self).__name__} does not transform returns, so no step can follow it "
                    f"in a Pipeline. A segmenter goes inside StressVaR(segmenter=...), and a "
                    f"threshold inside DoubleCusumSegmenter(threshold=...); {HINT}."
                )
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
