import ast
import subprocess
import sys
from pathlib import Path

import pytest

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
    "segmentation": {"garch", "preprocessing"},
    "covariance": {"garch"},
    "portfolio": {"covariance", "preprocessing"},
    "risk": MODELS,
    "metrics": {*MODELS, "risk", "backtests"},
    "plot": {*MODELS, "risk", "backtests"},
    "report": {*MODELS, "risk", "backtests", "plot"},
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


def test_heavy_libraries_load_on_use():
    heavy = {"cvxpy", "statsmodels", "matplotlib", "skfolio", "jinja2", "openpyxl", "distributed"}
    code = f"import sys; from segvol import *; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_a_kernel_runs_where_it_cannot_be_cached():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)
    assert compiler.kernel(namespace["double"])(4) == 8
