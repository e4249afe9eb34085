PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PACKAGES := algebra api circuits codes core decoders design experiments knots noise
SOURCES := $(sort $(shell find $(PACKAGES) -type f -not -path '*/__pycache__/*'))

INSTALL := $(PYTHON) tools/install.py $(VENV)
# The install is a tree of links, renewed when the list of files changes.
LINKED := $(VENV)/.linked-$(firstword $(shell echo $(SOURCES) | cksum))
MARK_LINKED := @rm -f $(VENV)/.linked-* && touch $(LINKED)

.PHONY: demo test test-quick test-slow test-oldest atlas docs lint install install-bench clean

# Bytecode is left to the first import, where the demo needs a small share of it.
unexport PYTHONDONTWRITEBYTECODE

demo: $(LINKED)
	$(BIN)/homqec run --example quickstart

# Side by side, since mypy leaves a core idle.
test: $(VENV)/.dev $(LINKED)
	@$(MAKE) --no-print-directory -j 2 lint test-quick

test-quick: $(VENV)/.dev $(LINKED)
	$(BIN)/pytest -q -n 2 --dist worksteal -m "not slow"

test-slow: $(VENV)/.dev $(LINKED)
	$(BIN)/pytest -q -n 2 --dist worksteal -m slow

# In an environment of its own, with the lowest versions that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv .venv-oldest
	$(PYTHON) tools/oldest.py > .venv-oldest/constraints.txt
	.venv-oldest/bin/pip install --quiet -c .venv-oldest/constraints.txt '.[dev,cluster,knots]'
	.venv-oldest/bin/pytest -q -n 2 --dist worksteal -m "not slow"

lint: $(VENV)/.dev $(LINKED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p homqec
	$(BIN)/mypy tools
	$(BIN)/lint-imports

atlas: $(VENV)/.dev $(LINKED)
	$(BIN)/python tools/atlas.py

# Warnings are errors, and a broken link is one.
docs: $(VENV)/.docs $(LINKED)
	$(BIN)/sphinx-build -q -W --keep-going -c docs -d $(VENV)/doctrees . site
	cp site/README.html site/index.html

install: $(VENV)/.compiled

install-bench: | $(BIN)/python
	$(INSTALL) bench,cluster,knots
	$(MARK_LINKED)
	@$(MAKE) --no-print-directory install

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "homqec needs Python 3.11 or newer: try make PYTHON=python3.11")'
	$(PYTHON) -m venv --without-pip $(VENV)

$(LINKED): pyproject.toml | $(BIN)/python
	$(INSTALL)
	$(MARK_LINKED)

# Some packages ship files that are not valid Python, which pip passes over too.
$(VENV)/.compiled: $(LINKED)
	$(BIN)/python -m compileall -qq -j 0 build $(VENV)/lib || true
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(INSTALL) dev,cluster,knots
	$(MARK_LINKED)
	@touch $@

$(VENV)/.docs: pyproject.toml | $(BIN)/python
	$(INSTALL) docs
	$(MARK_LINKED)
	@touch $@

clean:
	rm -rf $(VENV) .venv-oldest build site *.egg-info
