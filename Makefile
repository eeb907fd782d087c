# `make help` lists the targets. Written for GNU make 3.81, which macOS ships.

PARAMS ?= params/paper.yaml
PYTHON ?= python3

# An active conda environment named wsnlib is used as it is. Otherwise make keeps its own .venv.
ifeq ($(notdir $(CONDA_DEFAULT_ENV)),wsnlib)
  PY := "$(CONDA_PREFIX)/bin/python"
  ENV :=
  extra =
else
  PY := .venv/bin/python
  ENV := .venv/installed
  extra = .venv/installed-$(1)
endif

export JUPYTER_PREFER_ENV_PATH := 1
export PIP_DISABLE_PIP_VERSION_CHECK := 1

# Quote file names, so that neither make nor the shell interprets any character in them.
quoted = '$(subst ','\'',$(1))'
SOURCE := $(call quoted,$(value PARAMS))
ONLY := $(if $(value FIGURE),--only=$(call quoted,$(value FIGURE)))
unexport PARAMS FIGURE HANDED_IN
MAKEOVERRIDES := $(if $(filter command%,$(origin PYTHON)),PYTHON=$(PYTHON))
AGAIN := $(if $(findstring B,$(firstword -$(MAKEFLAGS))),--force)

.PHONY: all quick check test unit nbval claims browser lint refresh lab html studentbook coursework marks bench clean help
.DELETE_ON_ERROR:

# File dates cannot show a deleted figure or a changed data file, so the runner is asked instead.
STALE := unknown
ifeq ($(ONLY)$(AGAIN),)
  ifneq ($(and $(filter all,$(or $(MAKECMDGOALS),all)),$(wildcard figures/*/notebooks)),)
    STALE := $(shell $(PY) -m wsnlib.commands.runner $(SOURCE) 2>/dev/null || echo unknown)
  endif
endif

all: $(ENV) ## run the notebooks into figures/paper/; PARAMS=mine.yaml for your own, FIGURE=4.4 for one
ifneq ($(STALE),)
	@$(PY) -m wsnlib run $(ONLY) $(AGAIN) -- $(SOURCE)
endif

quick: $(ENV) ## the same with fewer trials and a coarser grid, into figures/quick/
	@$(PY) -m wsnlib run $(ONLY) $(AGAIN) quick

# Tests run on every core, up to four. More threads in each process would only compete.
PYTEST = OPENBLAS_NUM_THREADS=1 $(PY) -m pytest -q --numprocesses=auto --maxprocesses=4
UNIT_TESTS = $(PYTEST) --dist=worksteal

check: lint $(call extra,marking) ## lint, types and the fast unit tests
	$(UNIT_TESTS) -m "not slow and not browser"

test: lint ## lint and types, then the unit tests and nbval
	@$(MAKE) --no-print-directory --keep-going -j1 unit nbval

unit: $(call extra,book) $(call extra,marking) ## the unit tests, and the examples in the help
	$(UNIT_TESTS) -m "not browser"

nbval: $(ENV) ## rerun the committed notebooks and compare their outputs
	NUMBA_NUM_THREADS=1 $(PYTEST) --dist=loadscope --nbval --nbval-current-env notebooks

claims: $(ENV) ## test the chapters' claims in other set-ups, and write docs/claims.md
	NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 TQDM_DISABLE=1 $(PY) -m tests.study.claims

browser: $(call extra,book) ## test the book in a browser
	$(PY) -m pytest -q -m browser tests/book

lint: $(ENV) ## ruff, mypy and the direction of imports
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy
	$(PY) -c 'from importlinter.cli import lint_imports_command as lint; lint()' --no-cache

refresh: $(ENV) ## rewrite the committed notebooks' outputs
	@$(PY) -m teaching.refresh $(SOURCE)

lab: $(ENV) ## open the notebooks in JupyterLab
	$(PY) -m jupyterlab notebooks

html: $(call extra,book) ## the notebooks and docs as a book, in build/html/
	@$(PY) -m docs.book html $(SOURCE)

studentbook: $(call extra,book) ## the book for a graded class, without solutions, in build/studentbook/
	@$(PY) -m docs.book studentbook $(SOURCE)

coursework: $(call extra,marking) ## the students' edition, its wheel and an nbgrader course, in build/
	@$(PY) -m teaching.coursework $(SOURCE)

marks: $(call extra,marking) ## mark the folder or zip file HANDED_IN=..., in a sandbox unless UNCONFINED=yes
	@$(PY) -m teaching.marking $(call quoted,$(value HANDED_IN))

bench: $(ENV) ## measure speed and memory; run nothing else meanwhile
	@TQDM_DISABLE=1 $(PY) benchmarks/bench.py
	@$(PY) benchmarks/reading.py

clean: ## remove build/, executed notebooks and caches; keep figures, tables and .venv
	rm -rf build figures/*/notebooks wsnlib/__pycache__ wsnlib/*/__pycache__ wsnlib/*/*/__pycache__ .pytest_cache .mypy_cache .ruff_cache .hypothesis

help: ## this list
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "  make %-11s %s\n", $$1, $$2}'

# A .venv holds the path at which it was built. If the clone has been copied or renamed since, it
# would run the library at that path, or none, so it is built anew.
IS_OURS := import os, importlib.util as u; assert os.path.samefile(u.find_spec("wsnlib").origin, "wsnlib/__init__.py")
MOVED := $(if $(wildcard $(ENV)),$(shell $(PY) -I -c '$(IS_OURS)' 2>/dev/null || echo moved))
.PHONY: moved

# -I keeps packages on the PYTHONPATH from passing for installed ones.
.venv/installed: requirements.txt pyproject.toml $(MOVED)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "wsnlib needs Python 3.11 or later: try make PYTHON=python3.12")'
ifneq ($(MOVED),)
	@echo "This .venv was built for another folder, so it is being built again."
	rm -rf .venv
endif
	$(PYTHON) -m venv .venv
	$(PY) -I -m pip install --quiet --no-user -r requirements.txt
	$(PY) -I -m pip install --quiet --no-user --no-deps -e .
	@touch $@

# The book and the marking tools are installed only for the targets that need them.
.venv/installed-%: requirements-%.txt .venv/installed
	$(PY) -I -m pip install --quiet --no-user -r $<
	@touch $@
