PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := algebra api circuits codes core decoders experiments knots noise
SOURCES := $(sort $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*'))

# mypy needs a strict editable install: a tree of links, renewed when the list of files changes.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict --editable
LINKED := $(VENV)/.linked-$(firstword $(shell echo $(SOURCES) | cksum))

.PHONY: demo test test-oldest atlas docs lint install install-bench clean

demo: install
	$(BIN)/homqec run --example quickstart

test: lint
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

# In an environment of its own, with the lowest versions that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) tools/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/pip install --quiet -c .venv-oldest/constraints.txt '.[dev,cluster,knots]'
	.venv-oldest/bin/pytest -q -n 2 --dist worksteal -m "not slow"

lint: $(VENV)/.dev install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p homqec
	$(BIN)/lint-imports

atlas: $(VENV)/.dev install
	$(BIN)/python tools/atlas.py

# Warnings are errors, and a broken link is one.
docs: $(VENV)/.docs install
	$(BIN)/sphinx-build -q -W --keep-going -c docs -d $(VENV)/doctrees . site
	cp site/README.html site/index.html

install: $(LINKED)

install-bench: install
	$(INSTALL) '.[bench,cluster,knots]'

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "homqec needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(LINKED): pyproject.toml | $(BIN)/python
	$(INSTALL) .
	$(BIN)/python -m compileall -q build
	@rm -f $(VENV)/.linked-* && touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[dev,cluster,knots]'
	@touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(INSTALL) '.[docs]'
	@touch $@

clean:
	rm -rf $(VENV) .venv-oldest build site *.egg-info
