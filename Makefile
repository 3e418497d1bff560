PYTHON ?= python3
BIN := .venv/bin
WORKERS ?= 2

.PHONY: demo test lint docs bench solver emerge wheel-check lowest-versions

# openEMS only confirms the demo's element, so the demo goes on where it cannot be installed.
demo: .venv/base.done
	$(BIN)/sbo solver install || echo "The demo goes on without openEMS, which would confirm its element."
	$(BIN)/sbo run patch-array-quick --out out/patch-array-quick

# Many tests start a process, which must not compile the package again.
test: lint docs solver
	$(BIN)/python -m compileall -q sbo solvers
	$(BIN)/pytest -n $(WORKERS) --dist loadfile

lint: .venv/test.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/mypy --platform darwin --cache-dir .mypy_cache/darwin
	$(BIN)/lint-imports --no-cache

# The manual as a site, in out/site. A broken link or anchor fails it.
docs: .venv/docs.done
	$(BIN)/mkdocs build

bench: .venv/bench.done solver
	$(BIN)/python -m benchmarks $(ONLY)

solver: .venv/base.done
	$(BIN)/sbo solver install

# The second solver. Its tests skip without it.
emerge: .venv/base.done
	$(BIN)/sbo solver install emerge

# Installs the built wheel in a new environment outside the checkout, and runs a project there.
wheel-check: .venv/base.done
	PYTHON=$(PYTHON) bash .ci/wheel-check

# Runs quick tests with the lowest declared version of each dependency.
lowest-versions:
	PYTHON=$(PYTHON) WORKERS=$(WORKERS) bash .ci/lowest-versions

.venv/base.done: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/%.done: .venv/base.done
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
