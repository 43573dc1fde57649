"""The code in the README, the manual and examples/ runs as printed."""

import os
import re
import runpy
import sys
from pathlib import Path

import joblib
import matplotlib.pyplot as plt
import pytest

import segvol as sv

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
# What each page and example must print. The page on extending holds its own assertions.
OUTPUTS = {
    "README.md": re.escape(re.findall(r"```text\n(.*?)```", PAGES[0].read_text("utf-8"), re.S)[0]),
    "getting-started.md": r"(?s)99% VaR: \d.*traffic_light",
    "risk.md": "(?s)volatility_ratio.*stress_start",
    "composing.md": r"(?s)n_days.*\n\d\.\d+.*2008-09",
    "daily.md": "2020-0[23].*2020-02",
    "year.md": "(?s)chosen.*no alarm.*An alarm.*red.*'start': '2008.*'chosen_on': '2020-12-31",
    "choosing.md": "(?s)historical.*replay.*filtered",
    "books.md": r"(?s)\d USD.*r_squared",
    "backtests.md": "(?s)traffic_light.*acerbi_szekely",
    "plot_what_changed.py": "2020-02-2. +volatility",
    "plot_largest_risks.py": r"Stressed 99% VaR: \d\.\d\d%",
    "plot_hedged_book.py": "(?s)banks: 200[89].*XOM: 2020",
    "plot_late_listing.py": "Proxied: .* 100% by proxy",
    "plot_bond_book.py": "Stress period: 2015",
    "plot_short_puts.py": r"(?s)In full: \d.*By delta: \d",
    "plot_convex_bond.py": r"(?s)In full: \d.*By duration: \d",
    "plot_alarm.py": "2020-0[23]",
    "plot_own_backtest.py": "kupiec_pof +0.0.. +True",
    "plot_grid_search.py": "garchresidualtransformer__dampening",
    "plot_calibrated_ruptures.py": r"(?s)Penalty \d.*2020-02",
    "plot_own_segmenter.py": "2008-01-02 to 2008-12-31",
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_a_pages_code_runs(page, capsys):
    code = "\n".join(BLOCK.findall(page.read_text("utf-8")))
    exec(compile(code, page.name, "exec"), {})
    if page.name in OUTPUTS:
        assert re.search(OUTPUTS[page.name], capsys.readouterr().out)
    else:
        assert "assert " in code or os.listdir() == ["report.html"]


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_an_example_answers_its_question_with_a_picture(example, capsys):
    plt.close("all")
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(OUTPUTS[example.name], capsys.readouterr().out)
    assert plt.gcf().axes[0].has_data()


def test_the_papers_application_prints_its_tables(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["sp100_study.py", "--quick"])
    with joblib.parallel_config("sequential"):
        runpy.run_path(str(ROOT / "benchmarks/sp100_study.py"), run_name="__main__")
    tables = "(?s)Lehman year.*historical method.*dcc method.*Against the Lehman year"
    assert re.search(tables, capsys.readouterr().out)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_study_resumes_without_repeating_a_run(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(str(ROOT / "benchmarks"))
    results, cell = (
        tmp_path / "runs.jsonl",
        "model == 'M0.1' and n_assets == 5 and innovations == 't10'",
    )

    def study(runs):
        arguments = ["--cells", cell, "--runs", runs, "--jobs", "1", "--results", str(results)]
        monkeypatch.setattr(sys, "argv", ["accuracy.py", *arguments])
        runpy.run_path(str(ROOT / "benchmarks/accuracy.py"), run_name="__main__")
        return re.findall(r'"run": (\d)', results.read_text())

    study("2")
    results.write_text(results.read_text()[:-5])
    assert study("3") == ["0", "1", "1", "2"]
    assert "(3) |" in capsys.readouterr().out


def test_the_reference_lists_every_public_name():
    listed = (ROOT / "docs/api.rst").read_text().split()
    modules = [sv.plot, sv.metrics, sv.protocols, sv.datasets, sv.model_selection, sv.testing]
    names = [f"{m.__name__.removeprefix('segvol.')}.{n}" for m in modules for n in m.__all__]
    names += [name for name in sv.__all__ if callable(getattr(sv, name))]
    assert [name for name in names if name not in listed] == []
