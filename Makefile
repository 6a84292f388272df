PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Python compiles what it imports. pip would compile far more, which doubles the time to install.
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --no-compile
READERS := tests/formats tests/assembly tests/cohort/test_sheet.py

# The tests start hundreds of processes, and each would otherwise compile the whole source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint lint-scripts bench validate soak machine windows floors docs clean

demo: $(VENV)/.run
	$(BIN)/hrecg demo

# The live tests wait in real time, so more workers than cores help even on a small machine.
test: $(VENV)/.dev $(VENV)/.spidev
	$(BIN)/pytest -n 3 --dist worksteal $(PYTEST_ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs npx and shellcheck: sudo apt install npm shellcheck
lint-scripts:
	npx --yes @biomejs/biome@2.6.11 lint --error-on-warnings
	git ls-files -z '*.sh' .ci/run | xargs -0 shellcheck

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.performance

validate: $(VENV)/.bench
	$(BIN)/python -m benchmarks.validation

soak: $(VENV)/.dev
	$(BIN)/python -m benchmarks.soak

# Needs root, and: apt install debootstrap qemu-system-arm
machine: $(VENV)/.dev
	$(BIN)/pytest --exitfirst --verbose --timeout=3600 tests/machine/walk.py

# The desk's tests, on a Windows Python under Wine. A walk-through takes minutes there.
# Needs micromamba, and: apt install wine wine64 gcc-mingw-w64-x86-64-win32
windows: $(VENV)/.dev
	tests/desk/wine.sh $(BIN)/python build/windows
	HRECG_DESK_PYTHON=$(CURDIR)/build/windows/python $(BIN)/pytest -n 2 --dist worksteal --timeout=1500 tests/desk
	bash -o pipefail -c 'true | build/windows/python -m pytest tests/disk 2>&1 | cat'

# The demo and the readers' tests, with the lowest versions that pyproject.toml admits.
# Those libraries use what one another have since deprecated.
floors:
	$(PYTHON) -m venv build/floors
	build/floors/bin/python -m tests.floors
	cd build/floors && bin/hrecg demo
	build/floors/bin/pytest -n 2 -W ignore::DeprecationWarning $(READERS)

docs: $(VENV)/.run
	$(BIN)/hrecg config reference > docs/settings.md

clean:
	rm -rf $(VENV) build dist hrecg-demo

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable .
	touch $@

# It has to be compiled. Where that fails, the tests that need it are skipped and say so.
$(VENV)/.spidev: | $(VENV)/.dev
	$(INSTALL) spidev >/dev/null 2>&1 || true
	touch $@

$(VENV)/.dev $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(INSTALL) --editable ".[$*]"
	touch $@ $(VENV)/.run
