PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint windows check-windows requirements

run: .venv/installed
	$(BIN)/ssroc app $(ARGS)

# Tests start hundreds of Python processes, which should not each compile the source.
# A third worker keeps two cores busy while a browser test waits.
PYTEST := OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= $(BIN)/pytest -n 3 --dist loadfile

test: .venv/installed-test
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: .venv/installed-test
	$(PYTEST) -m slow tests/browser $(ARGS)

lint: .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

windows: .venv/installed
	$(BIN)/python .ci/windows/build.py

# In namespaces of its own, so that it has no network and can make a folder read-only.
check-windows: windows .venv/installed-test
	unshare --map-root-user --net --mount $(BIN)/python .ci/windows/check.py

# Pins the dependencies in pyproject.toml for every platform and supported Python. Needs uv.
requirements:
	uv pip compile pyproject.toml --universal --python-version 3.11 --no-annotate --no-header -o requirements.txt

.venv/installed: pyproject.toml requirements.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ssroc needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r requirements.txt -e .
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet -c requirements.txt -e '.[$*]'
	touch $@
