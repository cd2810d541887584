PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
# Between them these use every dependency, and meet each fault known in a release just below a bound.
LOWEST_TESTS ?= \
	tests/analysis/learning/test_from_states.py::test_buffers_and_second_sources_are_part_of_the_rule \
	tests/analysis/propagation/test_study.py::test_a_study_matches_the_chain_and_plain_least_squares \
	tests/analysis/propagation/test_vulnerability.py \
	tests/analysis/ripple/test_tail.py::test_tail_risk_matches_enumeration \
	tests/analysis/robustness/test_flow.py \
	tests/analysis/sourcing/test_infection.py \
	tests/analysis/sourcing/test_solvers.py::test_units_do_not_matter \
	tests/analysis/stock/test_placement.py::test_parts_that_gain_nothing_alone_are_bought_together \
	tests/cli/test_app.py::test_a_usage_error_names_what_is_wrong \
	tests/cli/test_pace.py \
	tests/io/exchange/test_uai.py \
	tests/io/test_decoding.py \
	tests/io/test_workbook_cells.py \
	tests/report/test_drawing.py \
	tests/runtime/test_jit.py::test_a_damaged_cache_costs_one_compilation \
	tests/runtime/test_outputs.py \
	tests/runtime/test_remote.py::test_a_cluster_hands_back_results_in_order

.PHONY: demo quick test lowest lint bench reference

demo: .venv/installed
	$(BIN)/ripple-prob report example:pumps -o report.html

quick: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m "not slow"

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --cov

# With a cache of its own, because two releases of numba write over each other's.
lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(CURDIR)/$(LOWEST)/kernels \
		$(LOWEST)/bin/python -m pytest -q -p tests.lowest -W ignore::DeprecationWarning $(LOWEST_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-dev
	$(BIN)/pip install -q -e ".[bench]"
	$(BIN)/pip install -q --no-deps stockpyl  # it pins an old Sphinx, which it does not need to run
	$(BIN)/python -m benchmarks

reference: .venv/installed-dev
	$(BIN)/python -m tests.interface

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints-dev.txt | $(BIN)/pip
	$(BIN)/pip install -q -c constraints-dev.txt -e ".[dev,cluster,hmm]"
	touch $@ .venv/installed

$(LOWEST)/installed: pyproject.toml tests/lowest.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/pip install -q --no-compile -r $(LOWEST)/pins.txt pytest odfpy openpyxl xlwt
	touch $@
