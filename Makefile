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

lab: $(READY)
	$(BIN)/severity lab $(ARGS)

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

# Bring each notebook and its script into line, with no outputs. Stops if both were edited.
pair: $(READY)
	$(BIN)/python -m helpers.runner.pairing chapters
	$(BIN)/ruff format --quiet chapters
	$(BIN)/python -m helpers.runner.pairing chapters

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
