PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
DEMO_INSTALLED := $(VENV)/.demo-installed
PEERS_INSTALLED := $(VENV)/.peers-installed
WEIGHTS := src/napari_contourtrack/networks/weights
SHARE ?= 1
TRAINING := build/training-$(SHARE)
WITH_SCREEN := sh scripts/with-screen.sh
IN_PARALLEL := --numprocesses=logical --maxprocesses=4 --dist=loadgroup

.PHONY: install demo test test-newest test-oldest lint docs pictures guard benchmarks weights

demo: $(DEMO_INSTALLED)  ## Track a real sample, write the outputs, and show them where there is a screen
	sh scripts/qt-libraries.sh --if-screen
	$(BIN)/contourtrack demo -o demo-output

test: $(INSTALLED)  ## Run every test, those in a real window included
	sh scripts/qt-libraries.sh
	OMP_WAIT_POLICY=passive $(BIN)/python -m pytest $(IN_PARALLEL)

test-newest:  ## Run the core's tests on the newest Python, with the newest dependencies. It needs micromamba.
	sh scripts/test-versions.sh newest

test-oldest:  ## Run every test with the lowest versions that pyproject.toml allows. It needs micromamba.
	OMP_WAIT_POLICY=passive sh scripts/test-versions.sh oldest $(IN_PARALLEL)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(INSTALLED)  ## Build the manual into site/
	$(BIN)/mkdocs build --strict

pictures: $(INSTALLED)  ## Remake the manual's pictures, by working the real window
	$(WITH_SCREEN) $(BIN)/python -m scripts.pictures

guard: $(INSTALLED)  ## Fail if accuracy has dropped on a few of the real cases, or without those on generated ones
	$(BIN)/python -m benchmarks.guard

benchmarks: $(PEERS_INSTALLED)  ## Make the figures of the manual. A stopped run goes on, and ANEW=1 starts again.
	$(WITH_SCREEN) $(BIN)/python -m benchmarks $(if $(ANEW),--anew)

# $(call train,MODULE,NETWORKS). Each is put in place at once, since later networks learn on the mistakes of earlier ones.
define train
	$(BIN)/python -m napari_contourtrack.$(1) $(TRAINING) --share $(SHARE)
	cp $(foreach name,$(2),$(TRAINING)/$(name).onnx $(TRAINING)/$(name).npz) $(WEIGHTS)
endef

weights: $(INSTALLED)  ## Train the shipped networks anew, on one core for two hours or more. SHARE=0.1 trains a tenth as long.
	$(call train,networks.training,step click)
	$(call train,learning.train_block,block)
	$(call train,networks.training.cells,cells)
	$(call train,learning.train_links,moves divisions)
	cd $(WEIGHTS) && sha256sum *.npz  # for networks/descriptions.py

install: $(INSTALLED)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# Only the plugin and a window. The tools for development include torch, a download of several GB.
$(DEMO_INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e . "napari[pyqt6]"
	touch $@

$(INSTALLED): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile -e ".[dev]"
	@# pip would compile on one core, and every library's own tests too. A few files are for newer Pythons, and fail.
	$(BIN)/python -m compileall -qq -j0 -x '/(_?tests|benchmarks)/' $(VENV)/lib src || true
	touch $@ $(DEMO_INSTALLED)

# The other tools that only the benchmarks run.
$(PEERS_INSTALLED): $(INSTALLED)
	$(BIN)/python -m pip install --quiet "tobac>=1.6" "transformers>=5.27"
	touch $@
