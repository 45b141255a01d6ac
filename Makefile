PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OUT ?= out/demo
STATION := $(if $(DATA),--data "$(DATA)")

.PHONY: demo test test-full lint pytest docs bench

# pip compiles bytecode on one core, and for the packages' own tests too. This is twice as fast.
INSTALL = $(BIN)/pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt
COMPILE = -$(BIN)/python -m compileall -qq -j 0 -x '/(tests|rllib|pip|node_modules)/' $(VENV)/lib

$(VENV)/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -e .
	$(COMPILE)
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) -e '.[dev]'
	$(COMPILE)
	touch $@ $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/evoray demo --out "$(OUT)" $(STATION)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python
	$(BIN)/lint-imports

pytest: $(VENV)/.dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder $(PYTEST_FLAGS)

# pyright uses one core for most of a minute, so the tests run beside it.
test: $(VENV)/.dev
	$(MAKE) --jobs=2 lint pytest

test-full: $(VENV)/.dev
	.ci/system-packages
	$(MAKE) --jobs=2 lint pytest PYTEST_FLAGS=--full

docs: $(VENV)/.dev
	$(BIN)/python -m docs.generate
	$(BIN)/mkdocs build --strict

bench: $(VENV)/.dev
	$(BIN)/pytest --bench -m bench
	mkdir -p out
	$(BIN)/python -m benchmarks.race $(STATION) --plot out/race.png
	$(BIN)/python -m benchmarks.kernel_limit $(STATION)
	$(BIN)/python -m benchmarks.dgp_speed $(STATION)
	$(BIN)/python -m benchmarks.gp_arma_speed $(STATION)
	$(BIN)/python -m benchmarks.smgp_cost $(STATION)
	$(BIN)/python -m benchmarks.guarded_cost $(STATION)
	$(BIN)/python -m benchmarks.scaling $(STATION)
	$(BIN)/python -m benchmarks.driver_scale
	$(BIN)/python -m benchmarks.growth $(STATION)
	$(BIN)/python -m benchmarks.start_up $(STATION)
	rm -f out/srbench.jsonl
	$(BIN)/python -m benchmarks.srbench --processes 2
	$(BIN)/python -m benchmarks.recovery --set held-out --processes 2
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.standard_problems
	$(BIN)/python -m benchmarks.nsga2
	$(BIN)/python -m benchmarks.cma_es
	$(BIN)/python -m benchmarks.decomposition
	$(BIN)/python -m benchmarks.switches
