PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint generated

demo: .venv/installed
	$(BIN)/gmpc run --out out/demo

test: .venv/installed
	$(BIN)/pytest -n auto --dist worksteal $(PYTEST_FLAGS)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/typecheck.py
	$(BIN)/python tools/check_c.py

# Run this after a change in model/ or generate/.
generated: .venv/installed
	rm -rf c_generated
	$(BIN)/gmpc generate --solver tailored --out c_generated

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	@# The install also puts this folder and its parent on sys.path, which exposes `model` and `hil`.
	echo "import _editable_skbc_gmpc" > "$$(ls .venv/lib/*/site-packages/_editable_skbc_gmpc.pth)"
	touch $@
