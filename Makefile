# Each target installs what it needs, at the pinned versions, into .venv.
PYTHON ?= python3
BIN := .venv/bin
# For asv: a neutral name for this machine's results, and the commits to time or compare.
MACHINE ?= local
RANGE ?= main^!
BASE ?= main

.PHONY: sweep paper test lint peers asv-machine asv-run asv-continuous asv-publish

sweep: .venv/extra-dccp
	$(BIN)/python -m harness +sweep=all

paper: .venv/extra-dccp
	$(BIN)/python -m harness +sweep=paper

test: .venv/extra-dev
	$(BIN)/pytest -q -n 2

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

peers: .venv/extra-bench
	$(BIN)/python -m harness.benchmarks.peers

asv-machine: .venv/extra-bench
	$(BIN)/asv machine --yes >/dev/null
	$(BIN)/asv machine --yes --machine '$(MACHINE)'

asv-run: asv-machine
	$(BIN)/asv run --machine '$(MACHINE)' --show-stderr $(ASV_FLAGS) '$(RANGE)'

asv-continuous: asv-machine
	$(BIN)/asv continuous --machine '$(MACHINE)' --factor 1.5 --split $(ASV_FLAGS) '$(BASE)' HEAD

asv-publish: .venv/extra-bench
	$(BIN)/asv publish

.venv/extra-%: pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -c constraints.txt -e '.[$*]'
	touch $@
