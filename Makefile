PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py $(shell find tvcli -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: demo test lint package docs bench fit clean

demo: $(VENV)/.installed  ## Denoise a sample
	$(BIN)/tvcli denoise sample_images/cat-photo.jpg -o demo/cat.png --best --preview demo/preview.png
	@echo "Picture: demo/cat.png   Log: demo/cat.png.json   Side by side: demo/preview.png"

test: $(VENV)/.with-test  ## Run the tests
	$(BIN)/pytest -n auto $(ARGS)

lint: $(VENV)/.with-test $(VENV)/.with-lint  ## Check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint tvcli  # it looks for pycodestyle there
	$(BIN)/mypy

package: $(VENV)/.with-lint  ## Build the sdist and a wheel from it, and try that wheel
	rm -rf dist
	$(BIN)/python -m build --outdir dist
	PYTHON=$(PYTHON) bash .ci/try-wheel dist/*.whl

docs: $(VENV)/.installed  ## Regenerate the command reference
	$(BIN)/python docs/generate_reference.py

bench: $(VENV)/.with-bench  ## Measure every figure again, or those of ARGS="suite ..."
	$(BIN)/python -m benchmarks $(ARGS)

fit: $(VENV)/.with-fit  ## Simulate noisy pictures, and fit the two networks to them
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m fitting $(ARGS)

clean:
	rm -rf $(VENV) build dist demo *.egg-info
	find tvcli \( -name '*.so' -o -name '*.c' \) -delete

# An editable install, repeated when a kernel changes.
$(VENV)/.installed: $(BUILD_INPUTS)
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q tvcli
	touch $@

# The packages of one extra. Naming them spares pip from compiling the kernels once more.
$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/python -c "import tomllib; \
	  print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies']['$*'], sep='\n')" \
	  > $@.txt
	$(BIN)/pip install --quiet --disable-pip-version-check --requirement $@.txt
	mv $@.txt $@
