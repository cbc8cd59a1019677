# make study [CONFIG=config/quick.yaml] [CORES=4] [ARGS="--config results=elsewhere"] [STACK=conda or wheels]
CORES ?= all
BIN := .venv/bin
INSTALLED := .venv/installed$(if $(STACK),-$(STACK))
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup
# Read by osmostudy, as Windows may save it too. A second --config would replace the first.
WITH_CONFIG = $(if $(findstring --config ,$(ARGS)),--configfile "$(CONFIG)",--config "file=$(CONFIG)")

.PHONY: study test test-slow install lint lock reference docs race

study: install
	$(BIN)/snakemake --cores $(CORES) $(ARGS) $(if $(CONFIG),$(WITH_CONFIG))

test: install
	$(PYTEST) -m "not slow" $(ARGS)

test-slow: install
	$(PYTEST) -m slow $(ARGS)

install: $(INSTALLED)

# An interrupted install restores the earlier environment, whose mark make must not delete.
.PRECIOUS: $(INSTALLED)
$(INSTALLED): envs/requirements.lock envs/conda-linux-64.lock pyproject.toml
	@STACK="$(STACK)" PYTHON="$(PYTHON)" sh scripts/install

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# A broken link is an error.
docs: install
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . site
	@echo "The manual is site/index.html"

# The peers get an environment of their own, as NGSolve brings its own BLAS.
race: install .venv-peers/installed
	$(BIN)/python benchmarks/run.py --peer-python .venv-peers/bin/python --only hybrid-peer --only larger-race --only peer $(ARGS)

.venv-peers/installed: benchmarks/peers/requirements.txt | $(INSTALLED)
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --requirement $<
	@touch $@

# Needs uv and micromamba.
lock:
	uv pip compile --quiet --all-extras --generate-hashes --no-header --no-annotate \
		--python-version 3.12 --python-platform x86_64-manylinux_2_34 \
		pyproject.toml --output-file envs/requirements.lock
	$(BIN)/python scripts/conda_lock.py write

reference: install
	$(BIN)/python scripts/write_reference.py
