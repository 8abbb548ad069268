PYTHON ?= python3
BIN := .venv/bin
PIP_INSTALL := -m pip install --quiet
# The ROS tests mostly wait, so there are more workers than cores.
PYTEST := -m pytest --numprocesses 4 --dist worksteal
# Else each worker, and each node that it starts, would compile the kernels at once.
COMPILE_KERNELS := -m strips_learner_ros.runtime.kernel_cache

# .venv has a ROS of its own, which must not meet one that is sourced.
unexport AMENT_PREFIX_PATH CMAKE_PREFIX_PATH LD_LIBRARY_PATH PYTHONPATH ROS_DISTRO
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE
# The tests start Python some hundred times.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo demo-pyrobosim lint kernels test test-seeds test-jazzy test-python3.10 benchmark
install: .venv/compiled

.venv/installed: setup.py pyproject.toml CMakeLists.txt $(wildcard msg/* srv/* launch/*.py config/*)
	@echo "Installing into .venv. The first time takes a few minutes."
	test -d .venv || $(PYTHON) -m venv .venv
	$(BIN)/python $(PIP_INSTALL) --editable .
	touch $@

.venv/compiled: .venv/installed $(shell find strips_learner_ros/learning -name '*.py')
	@$(MAKE) --no-print-directory kernels
	touch $@

# The extras that match EXTRA. Asking pip for them by name would build the messages again.
.venv/test-tools: EXTRA := .*
.venv/pyrobosim: EXTRA := pyrobosim
.venv/test-tools .venv/pyrobosim: .venv/installed
	$(BIN)/python -c "import re; from importlib.metadata import requires; \
	  print(*(r.split(';')[0] for r in requires('strips_learner_ros') \
	  if re.search('extra == .$(EXTRA).', r)), sep='\n')" > $@.txt
	$(BIN)/python $(PIP_INSTALL) --no-compile --requirement $@.txt
	touch $@

demo: install
	@$(BIN)/strips-learner demo

demo-pyrobosim: install .venv/pyrobosim
	@$(BIN)/python docs/examples/mobile_robot $(ARGS)

lint: .venv/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

kernels: .venv/installed
	@echo "Compiling the kernels."
	@$(BIN)/python $(COMPILE_KERNELS)

test: .venv/test-tools
	$(MAKE) --jobs 2 lint kernels
	$(BIN)/python $(PYTEST)

# The slower tests, most of which assert a pass rate over several seeds.
test-seeds: .venv/test-tools kernels
	$(BIN)/python $(PYTEST) -m "seeds or slow"

# Not editable, and run from another folder: the source tree may hold Kilted's messages.
test-jazzy:
	test -d .venv-jazzy || $(PYTHON) -m venv .venv-jazzy
	STRIPS_LEARNER_ROS=jazzy .venv-jazzy/bin/python $(PIP_INSTALL) --no-compile ".[planner,test]"
	cd .venv-jazzy && bin/python -c "import rclpy, strips_learner_ros.msg"
	cd .venv-jazzy && bin/python $(COMPILE_KERNELS)
	cd .venv-jazzy && bin/python $(PYTEST) ../test/ros

# Humble's Python and a numpy that suits it, without ROS.
test-python3.10:
	test -d .venv-3.10 || python3.10 -m venv .venv-3.10
	STRIPS_LEARNER_ROS=none .venv-3.10/bin/python $(PIP_INSTALL) --no-compile "numpy<2" \
	  --editable ".[planner,test]"
	.venv-3.10/bin/python $(COMPILE_KERNELS)
	.venv-3.10/bin/python $(PYTEST)

benchmark: .venv/test-tools
	$(BIN)/python $(PIP_INSTALL) matplotlib pandas openpyxl
	$(BIN)/python $(PIP_INSTALL) --no-deps --requirement benchmarks/peers.txt
	$(BIN)/python -m benchmarks $(ARGS)
