PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
WITH_SCREEN := sh scripts/with-screen.sh

.PHONY: demo test lint docs benchmarks weights

demo: $(INSTALLED)  ## Track a real sample, write the outputs, and show them where there is a screen
	sh scripts/qt-libraries.sh --if-screen
	$(BIN)/contourtrack demo -o demo-output

test: $(INSTALLED)  ## Run every test, those in a real window included
	$(WITH_SCREEN) $(BIN)/python -m pytest

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)  ## Build the manual into site/
	$(BIN)/mkdocs build --strict

benchmarks: $(INSTALLED)  ## Make every figure of docs/benchmarks.md
	$(WITH_SCREEN) $(BIN)/python -m benchmarks

weights: $(INSTALLED)  ## Train the shipped networks from a seed, on one core for two hours. A stopped run goes on.
	$(BIN)/python -m napari_contourtrack.networks.training build/training
	cp build/training/*.onnx src/napari_contourtrack/networks/weights/

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -e ".[dev]"
	touch $@
