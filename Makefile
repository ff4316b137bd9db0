PYTHON ?= python3
SAGE_ENV ?= build/conda-sage
THREADS ?= 2
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest --numprocesses $(THREADS) --dist worksteal
SOURCES := pyproject.toml setup.py $(wildcard $(addprefix sage_entangle/native/*.,pyx pxi h))
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: demo test test-slow lint doctest docs bench check-proofs check-orbits check-sla check-sage data prove survey install-check worksheets refresh-worksheets

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-package: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ .venv/has-package

demo: .venv/has-package
	$(BIN)/sage-entangle classify "(|001> + |010> + |100>)/sqrt(3)" "|0000> + |0011> + |1100> - |1111>"
	$(BIN)/sage-entangle equivalent "|000> - |011> - |101> - |110>" GHZ
	$(BIN)/sage-entangle equivalent GHZ W
	$(BIN)/sage-entangle describe "(|000> + |111>)(0.6|00> + 0.8|11>)"

test: lint doctest docs
	$(PYTEST) -m "not slow"

test-slow: .venv/has-test
	$(PYTEST) -m slow

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/check_imports.py
	$(BIN)/python tools/check_arithmetic.py

doctest: .venv/has-test
	PYTHONPATH=tests $(BIN)/python -m sage.doctest --force-lib --nthreads $(THREADS) --warn-long 60 --timeout 3600 \
		--environment doctest_globals --optional sage,optional,qiskit,qutip sage_entangle doctests docs/errata.rst

docs: .venv/has-test
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env docs build/html

bench: .venv/has-package
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/bench.py

bench-%: .venv/has-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/$*.py

check-proofs: .venv/has-test
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python tools/check_proofs.py

check-orbits: .venv/has-test
	$(BIN)/python tools/check_orbits.py

check-sla: .venv/has-test
	$(BIN)/python tools/check_sla.py

check-sage:
	bash tools/check_sage.sh "$(SAGE_ENV)" $(THREADS)

data: .venv/has-package
	$(BIN)/python tools/rebuild_data.py
	$(BIN)/python tools/rebuild_orbits.py
	$(BIN)/python tools/rebuild_orders.py

prove: .venv/has-package
	$(BIN)/sage-entangle prove

survey: .venv/has-package
	$(BIN)/python tools/survey.py

install-check:
	PYTHON=$(PYTHON) bash tools/install_check.sh

worksheets: .venv/has-worksheets
	$(BIN)/jupyter lab worksheets

refresh-worksheets: .venv/has-worksheets
	$(BIN)/jupyter nbconvert --to notebook --execute --inplace --ExecutePreprocessor.record_timing=False worksheets/*.ipynb
