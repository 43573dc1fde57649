"""The code in the README, the manual and examples/ runs as printed."""

import os
import re
import runpy
import sys
from pathlib import Path

import joblib
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"```python\n(.*?)```", re.DOTALL)
# What each page and example must print. The page on extending holds its own assertions.
OUTPUTS = {
    "README.md": "kupiec_pof",
    "getting-started.md": r"(?s)stress +2008.*99% VaR: \d.*traffic_light",
    "risk.md": "traffic_light",
    "composing.md": "(?s)n_days.*'garchresidualtransformer__dampening': ",
    "what_changed.py": "2020-02-2. +volatility",
    "largest_risks.py": r"Stressed 99% VaR: \d\.\d\d%",
    "sp100_study.py": "(?s)Lehman year.*historical method.*dcc method.*Against the Lehman year",
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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
def test_an_example_answers_its_question(example, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [example.name, "--quick"])
    with joblib.parallel_config("sequential"):
        runpy.run_path(str(example), run_name="__main__")
    assert re.search(OUTPUTS[example.name], capsys.readouterr().out)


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
