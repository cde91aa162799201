# Every target sets up what it needs in .venv.
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint notebooks models wheel benchmarks

demo: .venv/.base  ## Analyse a progressively censored test
	$(BIN)/bayeslife analyze fluid_34kv --family weibull --at 1 5 --seed 1

test: .venv/.dev  ## Run the tests, with the examples in the docs
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy bayeslife

.venv/pyvenv.cfg:
	python=$$(scripts/find-python) && "$$python" -m venv .venv

.venv/.base: .venv/pyvenv.cfg pyproject.toml constraints.txt
	@echo "Installing bayeslife in .venv; the first time takes a minute or two."
	$(INSTALL) -e .
	@touch $@

.venv/.dev: .venv/pyvenv.cfg pyproject.toml constraints.txt
	@echo "Installing bayeslife and its development tools in .venv."
	$(INSTALL) -e ".[dev]"
	@touch $@ .venv/.base
