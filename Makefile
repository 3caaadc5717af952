PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: book test lab bench pair results diff

book: $(READY)
	$(BIN)/severity build $(ARGS)

test: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	SEVERITY_OFFLINE=1 $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder $(ARGS)

# The kernel is installed inside .venv, and JupyterLab is told to prefer that one.
lab: $(READY)
	$(BIN)/python -m ipykernel install --sys-prefix
	JUPYTER_PREFER_ENV_PATH=1 $(BIN)/jupyter lab $(ARGS) chapters

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

# Bring each notebook and its script into line, with no outputs.
pair: $(READY)
	$(BIN)/jupytext --quiet --sync chapters/*.py
	$(BIN)/ruff format --quiet chapters
	$(BIN)/jupytext --quiet --to ipynb --update chapters/*.py
	$(BIN)/jupyter nbconvert --log-level WARN --clear-output --inplace chapters/*.ipynb

# Rewrite the stored estimates from a full build on the real data.
results: $(READY)
	$(BIN)/severity build --require-real
	rm -f book/results/*.csv
	cp _build/results/*.csv book/results/
	cp _build/html/figures/verdict-1.png docs/verdict.png

diff: $(READY)
	@$(BIN)/severity diff book/results _build/results

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
