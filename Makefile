# Each target sets up what it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
EDITABLE := --config-settings editable_mode=strict --editable
LAYERS := package domain application adapters entrypoints

.PHONY: demo test test-all lint bench docs linked clean

demo: linked
	@$(BIN)/meterbook demo
	@echo; echo "First put meterbook on your path:  . $(BIN)/activate"

test: .venv/extra-test linked
	$(BIN)/python -m pytest -q -n auto -m "not full_only"

test-all: test
	METERBOOK_TEST_DEPTH=full $(BIN)/python -m pytest -q -n auto -m deep

lint: .venv/extra-lint linked
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p meterbook
	$(BIN)/lint-imports

bench: .venv/extra-bench linked
	set -e; for each in bill_nem12 rating cycle feeds posts invoices growth lock; do \
		$(BIN)/python benchmarks/$$each.py; echo; \
	done

docs: linked
	$(BIN)/python docs/function_reference.py > docs/rate-functions.md

clean:
	rm -rf .venv build dist *.egg-info meterbook-demo

.venv/core: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Meterbook needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(PIP) $(EDITABLE) .
	@$(FILES) > .venv/files
	@touch $@

.venv/extra-%: .venv/core
	$(PIP) $(EDITABLE) ".[$*]"
	@touch $@

# A strict editable install links file by file, so it is redone when files come or go.
# It is compiled as any other install is, since Python may be set not to keep its bytecode.
FILES = find $(LAYERS) -type f -not -path '*/__pycache__/*' | sort
linked: .venv/core
	@if [ ! -d build ] || ! $(FILES) | cmp -s - .venv/files; then \
		$(PIP) --no-deps $(EDITABLE) . && $(FILES) > .venv/files; \
	fi
	@$(BIN)/python -m compileall -q build
