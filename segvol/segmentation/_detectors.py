"""Ready-made detectors."""

from sklearn.base import clone
from sklearn.pipeline import Pipeline, make_pipeline

from segvol.garch import GarchResidualTransformer
from segvol.preprocessing import Winsorizer
from segvol.segmentation._segmenter import DoubleCusumSegmenter
from segvol.segmentation.null_models._threshold import BootstrapThreshold


def make_detector(**params: object) -> Pipeline:
    """The recommended detector: GARCH residuals, then the segmenter.

    Its first step, a :class:`Winsorizer`, clips nothing until ``winsorizer__limit`` is set, since
    clipped returns hide the day on which a crisis began.

    ``params`` go to the :class:`DoubleCusumSegmenter`, which is the last step; nested names such
    as ``threshold__alpha`` work too. ``n_jobs`` and ``memory`` serve the GARCH fit as well.

    Parameters
    ----------
    **params
        For the segmenter.

    Returns
    -------
    RiskPipeline
        Its ``score`` judges the whole segmentation, on the returns as they came.

    Examples
    --------
    >>> from segvol import make_detector
    >>> from segvol.datasets import simulate_paper_model
    >>> panel = simulate_paper_model("M1.1", n_assets=20, random_state=0)
    >>> len(make_detector(random_state=0).fit(panel.returns)[-1].segments_)
    3
    """
    from segvol.pipeline import RiskPipeline

    segmenter = DoubleCusumSegmenter(threshold=BootstrapThreshold()).set_params(**params)
    # The steps keep their input's container, and so its dates, whatever the global setting.
    steps = Winsorizer(limit=0.0), GarchResidualTransformer(n_jobs=segmenter.n_jobs)
    kept = (step.set_output(transform="default") for step in steps)
    return RiskPipeline(make_pipeline(*kept, segmenter).steps, segmenter.memory)


def make_paper_detector(**params: object) -> Pipeline:
    """Algorithms 1 and 2 of Cho and Korkas as published, in a Pipeline of one step.

    It misses many breaks that :func:`make_detector` finds; docs/accuracy.md has the figures.
    ``params`` go to the :class:`DoubleCusumSegmenter`. A ``GarchResidualTransformer`` among them
    is given the paper's ``toward="omega"``, unless they set ``transformer__toward``.

    Parameters
    ----------
    **params
        For the segmenter.

    Returns
    -------
    Pipeline
    """
    segmenter = DoubleCusumSegmenter(
        threshold=BootstrapThreshold(refit=False),
        views="pairs",
        transformer=GarchResidualTransformer(),
        search="binary",
        first_stage=None,
    )
    segmenter.set_params(**params)
    if isinstance(segmenter.transformer, GarchResidualTransformer):
        toward = params.get("transformer__toward", "omega")
        segmenter.transformer = clone(segmenter.transformer).set_params(toward=toward)
    return make_pipeline(segmenter)
