# Each target does its own set-up, in .venv. It needs only Python 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench faults histories evidence dashboards windows clean

demo: .venv/.demo
	@exec $(BIN)/e10-agent demo $(ARGS)

test: .venv/.dev
	@sh tests/install-programs.sh
	@# Where Python may not write bytecode, each of the tests' processes would compile everything anew.
	@$(BIN)/python -m compileall -q agent tests/support
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	MYPYPATH=deploy/generate $(BIN)/mypy deploy/generate/*.py deploy/docker/healthcheck.py
	$(BIN)/lint-imports

bench: .venv/.dev
	@sh tests/install-programs.sh prometheus-mqtt-exporter
	PYTHONPATH=tests $(BIN)/python -m benchmarks $(ARGS)

faults: .venv/.dev
	@sh tests/install-programs.sh
	PYTHONPATH=tests $(BIN)/python tests/end_to_end/fault_run.py --faults 200 $(ARGS)

histories: .venv/.dev
	PYTHONPATH=tests $(BIN)/python -m stateful $(ARGS)

evidence: .venv/.dev
	@sh tests/install-programs.sh
	PYTHONPATH=tests $(BIN)/python tests/end_to_end/evidence_run.py $(ARGS)

dashboards: .venv/.dev
	@sh tests/install-programs.sh
	cd tests/dashboards && npm install --silent --no-audit --no-fund && npm run --silent build
	PYTHONPATH=tests $(BIN)/python tests/dashboards/draw.py $(ARGS)

windows: .venv/.dev
	@sh tests/install-programs.sh
	bash tests/windows/install.sh $(BIN)/python
	. tests/windows/wine.sh && $(BIN)/pytest -q tests/windows/under_wine.py $(ARGS)

clean:
	rm -rf .venv dist tests/support/secs4js/node_modules tests/dashboards/node_modules

.venv/.demo .venv/.dev: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
