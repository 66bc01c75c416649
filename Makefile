PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --progress-bar off --constraint requirements.txt --editable

.PHONY: run test lint bench openapi

run: .venv/installed
	$(BIN)/pawspan serve $(ARGS)

test: .venv/installed-dev
	@echo "Running the tests. They start real servers, and take up to five minutes on two cores."
	@$(BIN)/python -m compileall -q service
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

openapi: .venv/installed
	$(BIN)/python -m scripts.write_openapi

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pawspan needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing pawspan and its libraries into .venv. The first time, this takes about two minutes."
	$(INSTALL) .
	touch $@

.venv/installed-dev: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing pawspan and its test tools into .venv. The first time, this takes a few minutes."
	$(INSTALL) '.[dev]'
	touch $@ .venv/installed
