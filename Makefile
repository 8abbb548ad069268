PYTHON ?= python3
BIN := .venv/bin

# .venv has a ROS of its own, which must not meet one that is sourced.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH ROS_DISTRO
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: install demo test benchmark
install: .venv/installed

.venv/installed: setup.py pyproject.toml CMakeLists.txt $(wildcard msg/* srv/* launch/*.py config/*)
	@echo "Installing into .venv. The first time takes a few minutes."
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/test-tools: .venv/installed
	$(BIN)/python -m pip install --quiet $$($(BIN)/python -c "import tomllib; \
	  print(*sum(tomllib.load(open('pyproject.toml', 'rb'))['project']['optional-dependencies'].values(), []))")
	touch $@

demo: install
	@$(BIN)/strips-learner demo

test: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m pytest --numprocesses 2

benchmark: .venv/test-tools
	$(BIN)/python -m pip install --quiet matplotlib pandas openpyxl
	$(BIN)/python -m pip install --quiet --no-deps --requirement benchmarks/peers.txt
	$(BIN)/python -m benchmarks $(ARGS)
