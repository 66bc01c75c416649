PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint bench openapi

run: .venv/installed
	$(BIN)/pawspan serve $(ARGS)

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses 2 $(ARGS)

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
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "pawspan needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing pawspan and its libraries into .venv. The first time, this takes about two minutes."
	$(BIN)/pip install --quiet --constraint requirements.txt --editable .
	touch $@

.venv/installed-dev: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing pawspan and its test tools into .venv. The first time, this takes a few minutes."
	$(BIN)/pip install --quiet --constraint requirements.txt --editable '.[dev]'
	touch $@ .venv/installed
