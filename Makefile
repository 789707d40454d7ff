PYTHON ?= python3
CORES ?= 2
BIN := .venv/bin

.PHONY: run test install bench test-slurm

run: install
	$(BIN)/snakemake --cores $(CORES) --rerun-incomplete

test: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest -n $(CORES) --dist loadfile

bench: install
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/scale.py

test-slurm: install
	bash tools/test_slurm.sh

install: .venv/installed

.venv/installed: envs/requirements.txt envs/requirements-test.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet -r envs/requirements.txt -r envs/requirements-test.txt
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
