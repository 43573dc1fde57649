import pytest


@pytest.fixture
def no_page(monkeypatch):
    """For tests that do not read the report's page, whose charts take most of a run."""
    monkeypatch.setattr("segvol.cli._report.write_findings", lambda *_: None)
