# Every target sets up what it needs in $(VENV). `make help` lists the targets.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
unexport VIRTUAL_ENV
# uv compiles nothing, so without the cache every process would compile its libraries again.
unexport PYTHONDONTWRITEBYTECODE

# Tests run side by side, so each gets one thread for linear algebra.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1

# uv installs in seconds. pip takes over where uv cannot, as behind a mirror that only pip knows.
install = $(BIN)/python -m uv pip install --quiet --python $(BIN)/python --editable '$(1)' \
	|| $(BIN)/python -m pip install --quiet --editable '$(1)'

.PHONY: help demo test lowest bench lint check docs quarto quarto-sample export readme run

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / {printf "make %-13s %s\n", $$1, $$2}' Makefile

demo: $(VENV)/.runtime ## Check balance in the bundled real data and save the plot as demo.png
	@$(BIN)/balance-nb demo --out demo.png

test: $(VENV)/.dev ## Run every notebook and tests/ (ARGS="-k smd" selects some)
	$(ONE_THREAD) $(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist loadgroup $(ARGS)

LOWEST := $(CURDIR)/.venv-lowest/versions.txt
lowest: ## The same tests in .venv-lowest, with each dependency at the lowest version declared
	mkdir -p .venv-lowest
	grep -oE '[a-z-]+>=[0-9.]+' settings.ini | sed 's/>=/==/' > '$(LOWEST)'
	UV_CONSTRAINT='$(LOWEST)' PIP_CONSTRAINT='$(LOWEST)' $(MAKE) test VENV=.venv-lowest

bench: $(VENV)/.dev ## Measure time and memory (ARGS=--save stores the figures for the site)
	$(BIN)/python -m benchmarks $(ARGS)

lint: $(VENV)/.dev ## Check style, format, types and the layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

check: $(VENV)/.dev ## Check that the package and the README match the notebooks
	$(BIN)/python -m tools.export --check
	$(BIN)/python -m tools.readme --check

docs: $(VENV)/.dev ## Build the site in _docs/ from the stored outputs and check it, with Python alone
	$(BIN)/python -m tools.site

quarto: $(VENV)/.dev ## The same with Quarto, from PATH or installed by micromamba in .quarto-env/
	$(BIN)/python -m tools.site --quarto

quarto-sample: $(VENV)/.dev ## Only a few pages with Quarto, in _docs-sample/
	$(BIN)/python -m tools.site --quarto-sample

export: $(VENV)/.dev ## Write the package and the study designs from the notebooks
	$(BIN)/python -m tools.export

readme: $(VENV)/.dev ## Write README.md from the stored outputs of nbs/index.ipynb
	$(BIN)/python -m tools.readme

run: export ## Rerun, clean and save every notebook, or only NB=nbs/metrics/levy.ipynb
	$(BIN)/python -m tools.run $(NB)

$(VENV)/.created:
	$(PYTHON) -m venv $(VENV)
	-$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	@touch $@

$(VENV)/.runtime: $(VENV)/.created settings.ini setup.py pyproject.toml
	@echo "Installing balance_nb in $(VENV)"
	@$(call install,.)
	@touch $@

$(VENV)/.dev: $(VENV)/.created settings.ini setup.py pyproject.toml
	@echo "Installing balance_nb and its development tools in $(VENV)"
	@$(call install,.[dev])
	@touch $@ $(VENV)/.runtime
