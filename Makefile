# run.py sets up .venv and defines each task, so that it also runs without make.
PYTHON ?= python3

.PHONY: book test pages lab bench validate pair results diff pins
.NOTPARALLEL:

book test pages lab bench validate:
	@$(PYTHON) run.py $@ $(ARGS)

# `pair` brings each notebook and its script into line, with no outputs. It stops if both were edited.
pair diff:
	@$(PYTHON) run.py $@

# Rewrite the stored estimates from a full build on the real data.
results:
	@$(PYTHON) run.py book --require-real
	rm -f book/results/*.csv
	cp _build/results/*.csv _build/results/fields.jsonl _build/results/study.json book/results/
	cp _build/html/figures/verdict-1.png docs/verdict.png

# Pin everything, then the part of it that a build needs. Needs uv, which keeps the present versions.
COMPILE := uv pip compile pyproject.toml --group editable --universal --python-version 3.11 \
	--no-header --no-annotate --quiet
pins:
	$(COMPILE) --all-extras --output-file requirements-dev.txt $(ARGS)
	echo jupyterlab | $(COMPILE) --excludes - --constraints requirements-dev.txt --output-file requirements.txt
