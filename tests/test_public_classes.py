"""A pickle names each public class by its module, so a class that moves breaks stored models."""

import importlib
import inspect
import pkgutil

import segvol

# If a class must move, keep its old name loading in segvol/_stored/old_names.py.
HOMES = {
    "backtests._christoffersen": "ChristoffersenTest",
    "backtests._dq": "DQTest",
    "backtests._kupiec": "KupiecTest",
    "backtests._shortfall": "AcerbiSzekelyTest ExceedanceResidualTest ShortfallCalibrationTest",
    "backtests._traffic_light": "TrafficLightTest",
    "covariance._dcc": "DccGarch",
    "covariance._shrinkage": "NonlinearShrinkage",
    "daily._log": "RiskLog",
    "datasets._garch_panel": "Regime SimulatedPanel",
    "garch._transformer": "GarchResidualTransformer",
    "io._options": "ReadOptions",
    "io.positions._options": "BookOptions",
    "metrics._change_points": "ChangePointScorer MatchScores",
    "model_selection": "WholeSample",
    "monitoring._monitor": "StressMonitor",
    "pipeline._risk_pipeline": "RiskPipeline",
    "portfolio._books": "Book",
    "portfolio._markowitz": "MarkowitzRebalancer",
    "portfolio._pricers": "PricerSum",
    "preprocessing._correlation_filter": "CorrelationFilter",
    "preprocessing._proxies": "ProxyImputer",
    "preprocessing._winsorizer": "Winsorizer",
    "protocols": "CovarianceEstimator PeriodRule Portfolio Segmenter Threshold Transformer "
    "VaRMethod View",
    "report._assessment": "Assessment",
    "report._review": "Review",
    "risk._stress_var": "StressVaR",
    "risk.methods.dcc": "GaussianDcc",
    "risk.methods.filtered": "Filtered",
    "risk.methods.historical": "Restated",
    "risk.methods.replay": "Replay",
    "risk.periods.auto": "AutomaticPeriod",
    "risk.periods.worst_segment": "WorstSegment",
    "risk.periods.worst_year": "WorstYear",
    "segmentation._adapter": "ChangePointAdapter",
    "segmentation._calibrated": "CalibratedSegmenter",
    "segmentation._consensus": "ConsensusSegmenter",
    "segmentation._episodes": "EpisodeSegmenter",
    "segmentation._pair_panel": "PairPanel",
    "segmentation._segmenter": "DoubleCusumSegmenter",
    "segmentation.null_models._threshold": "BootstrapThreshold",
    "segmentation.regimes._segmenter": "RegimeSegmenter",
}


def public_classes():
    names = [own.name for own in pkgutil.iter_modules(segvol.__path__) if own.name[0] != "_"]
    modules = [importlib.import_module(f"segvol.{name}") for name in names]
    members = [getattr(module, name) for module in modules for name in module.__all__]
    return {member for member in members if inspect.isclass(member)}


def test_each_public_class_is_in_the_module_that_pickles_name():
    kinds = public_classes()
    warnings = {kind for kind in kinds if issubclass(kind, Warning)}
    assert {kind.__module__ for kind in warnings} == {"segvol.exceptions"}
    assert {kind.__name__: kind.__module__ for kind in kinds - warnings} == {
        name: f"segvol.{module}" for module, names in HOMES.items() for name in names.split()
    }


def test_the_source_of_each_public_class_is_found():
    for kind in public_classes():
        assert f"class {kind.__name__}" in inspect.getsource(kind)
