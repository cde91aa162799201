# Every target sets up what it needs in .venv.
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint docs examples notebooks models wheel installs benchmarks

demo: .venv/.base  ## Analyse a progressively censored test
	$(BIN)/bayeslife analyze fluid_34kv --family weibull --at 1 5 --seed 1

test: .venv/.dev  ## Run the tests, with the examples in the docs
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy bayeslife

docs: .venv/.dev  ## Build the manual as a site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site
	@echo "Open build/site/docs/index.html"

examples: .venv/.dev  ## Renew the outputs and figures that the README and the manual show
	$(BIN)/python scripts/run_examples.py

notebooks: .venv/.dev
	$(BIN)/python scripts/run_notebooks.py $(if $(WRITE),--write)

models: .venv/.dev
	$(BIN)/python models/run_all.py $(if $(WRITE),--write)

wheel: .venv/.dev
	scripts/check-install $(BIN)/python wheel

installs: .venv/.dev
	for version in 3.12 3.13; do for source in wheel git; do \
	    scripts/check-install "$$(scripts/find-python $$version)" $$source || exit 1; done; done
	$(BIN)/python scripts/lowest-versions > .venv/lowest.txt
	scripts/check-install "$$(scripts/find-python 3.12)" wheel "$$PWD/.venv/lowest.txt"

benchmarks: .venv/.base .venv-peers/.installed
	$(BIN)/python benchmarks/run.py .venv-peers/bin/python
	$(BIN)/python benchmarks/three_parameters.py

.venv-peers/.installed: .venv/pyvenv.cfg benchmarks/peers.txt
	$(BIN)/python -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --disable-pip-version-check -r benchmarks/peers.txt
	@touch $@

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
