# Needs make and the Python version in .python-version. Everything else is installed into .venv.
VERSION := $(shell cat .python-version)
PYTHON ?= python$(VERSION)
BIN := .venv/bin
UV := $(BIN)/uv
INSTALL := $(UV) pip install --quiet --compile-bytecode --python $(BIN)/python -c constraints.txt
# uv does not read pip's settings, so pip takes over where only it knows the package index.
FALLBACK := $(BIN)/python -m pip install --quiet -c constraints.txt
# An environment that was made with another Python version lacks this file, and is made again.
ENVIRONMENT := .venv/python-$(VERSION)
QUICK := utils formulas analysis load_records

.PHONY: repro test quick lint bench docs constraints

repro: .venv/installed
	$(BIN)/patchload repro

# The tests start many processes, and none should have to compile the package again.
test: .venv/installed-dev
	$(BIN)/python -m compileall -q pipeline
	$(BIN)/pytest --numprocesses auto --dist loadgroup

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses auto --quiet -m "not slow" $(addprefix tests/,$(QUICK))

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py $(ONLY)
	$(if $(ONLY),,$(BIN)/python benchmarks/resistance_model.py girderpatchload)

docs: repro
	$(BIN)/python docs/generate.py

constraints: $(ENVIRONMENT)
	$(UV) export --quiet --upgrade --all-extras --no-hashes --no-emit-project --no-header --no-annotate -o constraints.txt

$(ENVIRONMENT):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 14))' 2>/dev/null || { \
		echo "Python $(VERSION) was not found as '$(PYTHON)'. Install it from python.org, or with"; \
		echo "'uv python install $(VERSION)'. If it has another name, run 'make PYTHON=/path/to/python'."; \
		exit 1; } >&2
	$(PYTHON) -m venv --clear .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	touch $@

.venv/installed: pyproject.toml constraints.txt $(ENVIRONMENT)
	$(INSTALL) -e . || $(FALLBACK) -e .
	touch $@

.venv/installed-%: pyproject.toml constraints.txt $(ENVIRONMENT)
	$(INSTALL) -e '.[$*]' || $(FALLBACK) -e '.[$*]'
	touch $@ .venv/installed
