PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: run test references lint benchmarks

run: .venv/app-installed
	$(BIN)/raviz serve $(ARGS)

test: .venv/tests-installed
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

references: .venv/tests-installed
	$(BIN)/pytest -n 2 -m reference $(ARGS)

lint: .venv/tests-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[benchmarks,test]"
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/app-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --editable .
	touch $@

.venv/tests-installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]"
	touch $@ .venv/app-installed
