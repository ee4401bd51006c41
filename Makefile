# Each target installs what it needs, at the pinned versions, into .venv.
PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
PYTEST_FLAGS ?= -n 2
# For asv: a neutral name for this machine's results, and the commits to time or compare.
MACHINE ?= local
RANGE ?= main^!
BASE ?= main
# The finished contest whose tables are to be stored.
CONTEST ?= results/contest

.PHONY: FORCE sweep paper store-contest docs test test-lowest lint verdicts peers asv-machine asv-run asv-continuous asv-publish

sweep: .venv/extra-dccp
	$(BIN)/python -m harness +sweep=all

paper: .venv/extra-dccp
	$(BIN)/python -m harness +sweep=paper

# Git tracks these copies, and nothing else that a sweep writes in results/contest.
store-contest:
	mkdir -p results/contest
	cp $(foreach table,gain gains gains_generated gains_real speed end_points runs tuning, \
	    '$(CONTEST)/tables/contest_$(table).csv') results/contest
	cp '$(CONTEST)/figures/contest_gain.png' docs/img

# The manual's lists of keys, columns and terms.
docs: .venv/extra-dev
	$(BIN)/python docs/generate.py

test: .venv/extra-dev
	$(BIN)/pytest -q -n 2

# The tests at the lowest version of each dependency that pyproject.toml allows.
test-lowest: .venv/pyvenv.cfg
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --seed --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
	    -e '.[dask,slurm,dccp]'
	$(BIN)/uv pip install --quiet --python $(LOWEST) -e '.[dev]'
	$(LOWEST)/bin/python -m pytest -q $(PYTEST_FLAGS)

lint: .venv/extra-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Random problems in wild units, each verdict checked independently in plain ones.
verdicts: .venv/extra-dev
	$(BIN)/python -m tests.algorithms.scoring.rescaled 5000
	$(BIN)/python -m tests.algorithms.scoring.bilinear 1000

peers: .venv/extra-bench
	$(BIN)/python -m harness.benchmarks.peers

asv-machine: .venv/extra-bench
	$(BIN)/asv machine --yes >/dev/null
	$(BIN)/asv machine --yes --machine '$(MACHINE)'

asv-run: asv-machine
	$(BIN)/asv run --machine '$(MACHINE)' --show-stderr $(ASV_FLAGS) '$(RANGE)'

# Without --no-stats, asv ignores any change whose 99% intervals overlap, however large.
asv-continuous: asv-machine
	$(BIN)/asv continuous --machine '$(MACHINE)' --factor 1.5 --no-stats --split $(ASV_FLAGS) \
	    '$(BASE)' HEAD

asv-publish: .venv/extra-bench
	$(BIN)/asv publish

# A .venv is kept if its Python is supported and, where PYTHON was given, is that one.
SUPPORTED := import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))
IDENTITY := import sys; print(sys.base_prefix, sys.version)
WANTED := $(if $(filter file,$(origin PYTHON)),$(BIN)/python,$(PYTHON))

.venv/pyvenv.cfg: FORCE
	@if test -x $(BIN)/pip && $(BIN)/python -c '$(SUPPORTED)' 2>/dev/null && \
	    test "$$($(BIN)/python -c '$(IDENTITY)')" = "$$($(WANTED) -c '$(IDENTITY)')"; then :; \
	elif $(PYTHON) -c '$(SUPPORTED)'; then \
	    echo "Making .venv with $(PYTHON)"; $(PYTHON) -m venv --clear .venv; \
	else \
	    echo "$(PYTHON) is not Python 3.11 to 3.13. Name one that is: make PYTHON=python3.11" >&2; \
	    exit 1; \
	fi

.venv/extra-%: .venv/pyvenv.cfg pyproject.toml constraints.txt
	$(BIN)/pip install --quiet -c constraints.txt -e '.[$*]'
	touch $@
