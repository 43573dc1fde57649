import ast
import inspect
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from sklearn.pipeline import make_pipeline

import segvol
from segvol._compute import compiler

PACKAGE = Path(segvol.__file__).parent
MODELS = {"garch", "preprocessing", "segmentation", "covariance", "portfolio"}
MAY_IMPORT = {
    "garch": set(),
    "preprocessing": set(),
    "datasets": set(),
    "io": {"portfolio"},
    "backtests": set(),
    # make_detector imports RiskPipeline when it is called.
    "segmentation": {"garch", "preprocessing", "pipeline"},
    "covariance": {"garch"},
    "portfolio": {"covariance", "preprocessing"},
    "monitoring": {"garch", "segmentation"},
    "_stored": set(),
    "pipeline": {*MODELS, "risk", "backtests", "metrics"},
    "risk": MODELS,
    "metrics": {*MODELS, "risk", "backtests"},
    "plot": {*MODELS, "risk", "backtests", "monitoring"},
    "daily": {"_stored", "portfolio", "risk", "backtests", "report"},
    "report": {"_stored", *MODELS, "risk", "backtests", "monitoring", "plot"},
}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    nodes = [
        n
        for path in (PACKAGE / package).rglob("*.py")
        for n in ast.walk(ast.parse(path.read_bytes()))
    ]
    names = [f"{n.module}.{n.names[0].name}" for n in nodes if isinstance(n, ast.ImportFrom)]
    used = {name.split(".")[1] for name in names if name.startswith("segvol.")}
    assert package in used
    assert used & {*MAY_IMPORT, "cli"} <= {package, *MAY_IMPORT[package]}


def private_imports(source, own):
    """What a module of the package ``own`` takes from behind another package's front door."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute."
            names += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    shared = "|".join([own, "_input", "_estimators", "_compute", "_typing"])
    return [
        name for name in names if re.match(rf"segvol\.(?!(?:{shared})\.)\w+\.(.*\.)?_(?!_)", name)
    ]


def test_packages_use_each_other_through_their_front_doors():
    source = "from segvol.garch._model import a; from segvol.io import _b; import segvol.risk._c"
    assert private_imports(source, "risk") == ["segvol.garch._model.a", "segvol.io._b"]
    found = {
        str(path): private_imports(path.read_bytes(), path.relative_to(PACKAGE).parts[0])
        for path in PACKAGE.rglob("*.py")
    }
    assert {path: names for path, names in found.items() if names} == {}


def test_no_two_classes_have_one_name():
    sources = [path.read_text("utf-8") for path in PACKAGE.rglob("*.py")]
    names = Counter(re.findall(r"(?m)^(?:class _?|(?=\w+: TypeAlias))(\w+)", "\n".join(sources)))
    assert names["StressVaR"] == names["Day"] == 1
    assert [name for name, count in names.items() if count > 1] == []


@pytest.mark.skipif(sys.version_info < (3, 12), reason="warnings.warn cannot skip files")
def test_a_warning_points_at_the_users_line(market):
    market.iloc[:100, 0] = float("nan")
    with pytest.warns(segvol.exceptions.ProxyWarning) as caught:
        make_pipeline(segvol.ProxyImputer(), segvol.StressVaR(period=None)).fit(market)
    assert {warning.filename for warning in caught} == {__file__}


def test_heavy_libraries_load_on_use():
    heavy = {"cvxpy", "statsmodels", "matplotlib", "skfolio", "jinja2", "openpyxl", "distributed"}
    code = f"import sys; from segvol import *; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_kernel_runs_where_it_cannot_be_cached():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    assert compiler.kernel(namespace["double"])(4) == 8


def test_a_damaged_kernel_cache_is_rebuilt(tmp_path):
    (tmp_path / "own.py").write_text(
        "from segvol._compute.compiler import kernel\n"
        "@kernel\ndef double(x):\n    return 2 * x\n"
        "print(double(4), sum(double.stats.cache_hits.values()))\n"
    )

    def output():
        return subprocess.check_output([sys.executable, "own.py"], cwd=tmp_path, text=True).split()

    output()
    for file in tmp_path.rglob("*.nb?"):
        file.write_bytes(file.read_bytes()[:40])
    assert [output(), output()] == [["8", "0"], ["8", "1"]]


def test_every_public_parameter_and_result_is_documented():
    modules = [segvol, segvol.risk, segvol.report, segvol.io, segvol.plot, segvol.metrics]
    modules += [segvol.datasets, segvol.model_selection, segvol.testing]
    public = {item for m in modules for name in m.__all__ if callable(item := getattr(m, name))}
    for kind in [item for item in public if inspect.isclass(item)]:
        members = inspect.getmembers(kind, inspect.isfunction)
        ours = [(name, own) for name, own in members if own.__module__.startswith("segvol")]
        public |= {own for name, own in ours if not name.startswith(("_", "set_"))}
    missing = []
    for item in public - {segvol.DataWarning}:
        bases = item.__mro__ if inspect.isclass(item) else [item]
        text, signature = (
            "\n".join(inspect.getdoc(own) or "" for own in bases),
            inspect.signature(item),
        )
        needed = [name for name in signature.parameters if name != "self"]
        if inspect.isfunction(item) and signature.return_annotation is not None:
            needed.append("Returns|Yields")
        lacking = [
            n for n in needed if not re.search(rf"(?m)^ *(?:[\w*]+, )*\**(?:{n})(?:,| :|$)", text)
        ]
        missing += [f"{item.__qualname__}: {lacking}"] if lacking else []
    assert sorted(missing) == []
