# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV_INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python

# Without bytecode, every worker process spends seconds compiling the libraries that it imports.
unexport PYTHONDONTWRITEBYTECODE

# Python 3.10, on the path or in pyenv. Without one, the libraries are still the oldest.
FIND_3_10 := PYENV_VERSION=3.10 python3.10 -c "import sys; print(sys.executable)" 2>/dev/null
OLDEST_PYTHON ?= $(shell $(FIND_3_10) || command -v $(PYTHON))
OLDEST ?= .venv-oldest
TESTS ?=

.PHONY: demo test test-oldest lint docs

demo: $(VENV)/has-data
	$(BIN)/segvol demo

test: $(VENV)/has-dev
	$(BIN)/pytest -n auto --maxprocesses 4

test-oldest: $(OLDEST)/ready
	$(OLDEST)/bin/python --version
	NUMBA_CACHE_DIR=$(abspath $(OLDEST))/kernels $(OLDEST)/bin/pytest -n auto --maxprocesses 4 $(TESTS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning docs site

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

$(OLDEST)/ready: pyproject.toml | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(OLDEST_PYTHON) $(OLDEST)
	$(BIN)/uv pip install --quiet --python $(OLDEST)/bin/python --resolution lowest-direct --editable ".[dev]"
	touch $@

# uv is several times quicker, but does not read pip's settings, so pip is the fallback.
# skfolio's cvxpy-base shares its files with cvxpy, which is laid down again so that it is whole.
$(VENV)/has-%: pyproject.toml | $(BIN)/uv
	$(UV_INSTALL) --editable ".[$*]" && $(UV_INSTALL) --reinstall-package cvxpy cvxpy \
		|| $(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
