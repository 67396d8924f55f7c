PYTHON ?= python3
CORES ?= all
CONFIG ?= config/config.yaml
RUN = .venv/bin/python -m

LOWEST = .venv/lowest/bin/python -m
QUICK_TESTS = tests/test_cli.py tests/test_tables.py tests/test_one_reader.py \
	tests/test_ebsd_tables.py tests/test_shapes.py::test_each_atom_knows_its_grain \
	tests/test_stored.py::test_each_format_opens_whole tests/test_report.py::test_export

CORE = $(wildcard gbirr/engines/core/src/*.[ch])
WARNINGS = -Wall -Wextra -Wconversion -Wshadow -Wdouble-promotion -Wmissing-prototypes -Werror
SANITIZERS = -g -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all

.PHONY: run report test test-slow test-lowest docs lint sanitize schema install

run: install
	@$(RUN) gbirr run --cores $(CORES) --configfile "$(CONFIG)"

report: install
	@$(RUN) gbirr report --cores $(CORES) --configfile "$(CONFIG)"

test: install
	$(RUN) pytest --numprocesses 2 --dist loadgroup -m 'not slow'

test-slow: install
	$(RUN) pytest --numprocesses 2 --dist loadgroup -m slow

# A quick subset, with the lowest version of each dependency that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv/lowest
	$(PYTHON) tools/lowest_versions.py > .venv/lowest/constraints.txt
	$(LOWEST) pip install --quiet --no-compile --constraint .venv/lowest/constraints.txt \
		--editable . hypothesis odfpy openpyxl pytest pytest-xdist
	$(LOWEST) pytest --numprocesses 2 $(QUICK_TESTS)

# A broken link, or a page that the README does not list, is an error.
docs: install
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[docs]"
	$(RUN) sphinx --quiet --fail-on-warning --fresh-env --conf-dir docs --doctree-dir .venv/doctrees . site

lint: install
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[lint]"
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	.venv/bin/snakefmt --check Snakefile rules
	.venv/bin/clang-format --dry-run --Werror $(CORE)
	$(RUN) gbirr.engines.core.build .venv/checks/strict.so $(WARNINGS)

# Needs gcc. Python is not built with the sanitizer, so its library and C++'s are loaded first.
sanitize: install
	CC=gcc $(RUN) gbirr.engines.core.build .venv/checks/sanitized.so $(SANITIZERS)
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so.6)" \
	ASAN_OPTIONS=detect_leaks=0 GBIRR_CORE_LIBRARY=.venv/checks/sanitized.so \
	$(RUN) pytest --capture=sys tests/test_core*.py

schema: install
	$(RUN) gbirr.inputs.schema > config/schema.json

install: .venv/installed

.venv/installed: pyproject.toml constraints.txt $(CORE)
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "gbirr needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(RUN) pip install --quiet --constraint constraints.txt --editable ".[test]"
	touch $@
