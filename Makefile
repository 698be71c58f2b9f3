PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
HASHED_TOOLS := --require-hashes --only-binary :all: --requirements tests/tools.txt

.PHONY: demo test test-plain test-lowest torture bench bench-peers docs reference lint install pin clean

demo: $(INSTALLED)
	$(BIN)/faintrack demo

test: $(INSTALLED)
	$(BIN)/python -m compileall -q tracker_core service clients
	$(BIN)/pytest

# The core without numba's internals, as it runs on a version of numba that was not tested.
PLAIN_TESTS := $(addprefix tests/,filter kernels management messages sensing tracker video)

test-plain: $(INSTALLED)
	FAINTRACK_PLAIN_NUMBA=1 $(BIN)/pytest -q -k "not as_plain_python" $(PLAIN_TESTS)

# A short run through every dependency, each at the lowest version that pyproject.toml allows.
LOWEST := $(VENV)/lowest
TEST_TOOLS := libasterix|pycatzao|pynmea2|pytest|pytest-timeout
LOWEST_TESTS := tests/cli/test_track.py tests/client/test_pictures.py tests/client/test_readers.py \
	tests/config/test_config.py tests/service/test_queries.py \
	tests/service/test_operation.py::test_metrics_count_what_happened \
	tests/cluster/test_connection.py::test_a_credentials_file \
	tests/cluster/test_connection.py::test_a_tls_address_never_falls_back_to_clear_text

test-lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct \
		--editable ".[plot,formats,cluster]" $$(grep -E '^($(TEST_TOOLS))==' constraints.txt)
	$(BIN)/uv pip install --quiet --python $(LOWEST) $(HASHED_TOOLS)
	PYTHONDONTWRITEBYTECODE= $(LOWEST)/bin/pytest -q -o filterwarnings=ignore \
		-k "not real_ships and not nothing_heavy" $(LOWEST_TESTS)

# Kills, full disks, partitions, a long run and fuzzing. TORTURE=0.1 runs a tenth of each.
TORTURE ?= 1

torture: $(INSTALLED)
	TORTURE=$(TORTURE) $(BIN)/pytest --timeout 0 tests/torture

bench: $(INSTALLED)
	$(BIN)/uv pip install --quiet --python $(BIN)/python --constraints constraints.txt \
		--editable ".[bench]"
	$(BIN)/python -m benchmarks
	@$(MAKE) --no-print-directory bench-peers

# The compiled peers need Python 3.12, so they and Faintrack share a second environment.
PEERS := $(VENV)/peers
PEER_BENCHMARKS = lmb plots
PYTHON_312 = $(shell python3.12 -c 'import sys; print(sys.executable)' 2>/dev/null)

bench-peers:
	@if [ -e $(PEERS)/installed ] || [ -n "$(PYTHON_312)" ] || command -v micromamba >/dev/null; then \
		$(MAKE) --no-print-directory $(PEERS)/installed && \
		for name in $(PEER_BENCHMARKS); do echo; $(PEERS)/bin/python -m benchmarks.$$name || exit; done; \
	else \
		echo "The compiled peers are skipped: they need python3.12 or micromamba on the PATH."; \
	fi

$(PEERS)/installed: pyproject.toml constraints.txt benchmarks/peers.txt | $(BIN)/uv
	$(if $(PYTHON_312),,micromamba create --quiet --yes --prefix $(abspath $(VENV))/python3.12 \
		--channel conda-forge python=3.12)
	$(BIN)/uv venv --quiet --clear --python $(or $(PYTHON_312),$(VENV)/python3.12/bin/python) $(PEERS)
	$(BIN)/uv pip install --quiet --python $(PEERS) --constraints constraints.txt \
		--editable . --requirements benchmarks/peers.txt
	touch $@

# The manual's examples, and then the site, whose strict build checks the links.
docs: $(INSTALLED)
	$(BIN)/pytest -q tests/test_docs.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

reference: $(INSTALLED)
	$(BIN)/python -m docs.generator

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

install: $(INSTALLED)

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv

$(INSTALLED): pyproject.toml constraints.txt tests/tools.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python \
		--constraints constraints.txt --editable ".[dev]"
	$(BIN)/uv pip install --quiet --python $(BIN)/python $(HASHED_TOOLS)
	touch $@

# Keeps the pins that still fit pyproject.toml. Delete constraints.txt first to upgrade them all.
pin: | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header \
		--no-annotate --output-file constraints.txt pyproject.toml

clean:
	rm -rf $(VENV) .mypy_cache .ruff_cache .pytest_cache .hypothesis dist site
