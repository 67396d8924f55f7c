PYTHON ?= python3
CORES ?= all
CONFIG ?= config/config.yaml
RUN = .venv/bin/python -m

.PHONY: run report test lint schema install

run: install
	@$(RUN) gbirr run --cores $(CORES) --configfile "$(CONFIG)"

report: install
	@$(RUN) gbirr report --cores $(CORES) --configfile "$(CONFIG)"

test: install
	$(RUN) pytest --numprocesses 2 --dist loadgroup

lint: install
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[lint]"
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/snakefmt --check Snakefile rules

schema: install
	$(RUN) gbirr.inputs.schema > config/schema.json

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gbirr needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@
