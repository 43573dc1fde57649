# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV_INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python

# Without bytecode, every worker process spends seconds compiling the libraries that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint docs

demo: $(VENV)/has-data
	$(BIN)/segvol demo

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --maxprocesses 4

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

# uv is several times quicker, but does not read pip's settings, so pip is the fallback.
# skfolio's cvxpy-base shares its files with cvxpy, which is laid down again so that it is whole.
$(VENV)/has-%: pyproject.toml | $(BIN)/uv
	$(UV_INSTALL) --editable ".[$*]" && $(UV_INSTALL) --reinstall-package cvxpy cvxpy \
		|| $(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
