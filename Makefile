PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n auto --dist worksteal $(PYTEST_FLAGS)
C_FILES = $(shell find generate hil study tests -name '*.[ch]')

.PHONY: demo test test-slow lint prove coverage format generated windows-wheel

demo: .venv/installed
	$(BIN)/gmpc run --out out/demo

test: .venv/installed-test
	$(PYTEST) -m "not slow"

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	$(BIN)/python tools/typecheck.py
	$(BIN)/python tools/check_c.py

prove:
	$(PYTHON) tools/prove.py

coverage: .venv/installed-test
	$(BIN)/python tools/branch_coverage.py

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	@$(BIN)/clang-format -i $(C_FILES)

# Run this after a change in model/ or generate/.
generated: .venv/installed
	rm -rf c_generated
	$(BIN)/gmpc generate --solver tailored --out c_generated
	$(BIN)/python tools/write_even_horizon.py

WHEEL_DIR ?= dist
windows-wheel: .venv/installed
	$(BIN)/python tools/windows_wheel.py "$(WHEEL_DIR)"

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@# The install also puts this folder and its parent on sys.path, which exposes `model` and `hil`.
	echo "import _editable_skbc_gmpc" > "$$(ls .venv/lib/*/site-packages/_editable_skbc_gmpc.pth)"
	touch $@

# The packages of an extra, without building gmpc again.
.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet $$($(BIN)/python tools/requirements.py $*)
	touch $@
