PYTHON ?= python3
# The instruction sets to build, such as LEVELS=avx2 for a quick rebuild.
LEVELS ?= baseline;avx2;avx512
WERROR ?= OFF

BIN := $(CURDIR)/.venv/bin
PIP := $(BIN)/python -m pip --quiet --disable-pip-version-check
CPP := $(shell find cpp examples -name "*.cpp" -o -name "*.hpp")
export PATH := $(BIN):$(PATH)

.PHONY: demo test lint format check-full bench install

demo: install
	$(BIN)/tandemq evaluate examples/gearbox.csv --time-unit s

test: install .venv/group-test
	$(BIN)/pytest -q

lint: install .venv/group-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	@$(BIN)/clang-format --dry-run --Werror $(CPP)

format: .venv/group-lint
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format --quiet .
	@$(BIN)/clang-format -i $(CPP)

check-full: test
	$(BIN)/pytest -q -m slow

bench: install .venv/group-test
	$(BIN)/python bench/decomposition_accuracy.py
	$(BIN)/python bench/decomposition_speed.py

install: .venv/group-build
	@echo "Building tandemq (the first build takes a few minutes)"
	@$(PIP) install --no-build-isolation --editable . -Cbuild-dir=build/python \
		-Ccmake.define.TANDEMQ_LEVELS='$(LEVELS)' -Ccmake.define.TANDEMQ_WERROR=$(WERROR)

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv
	$(PIP) install 'pip>=25.1'

.venv/group-%: pyproject.toml | .venv/pyvenv.cfg
	$(PIP) install --group $*
	@touch $@
