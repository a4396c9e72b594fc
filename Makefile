# Everything is installed into .venv. `make PYTHON=python3.12 ...` chooses the interpreter.
PYTHON ?= python3
BIN := .venv/bin
# A sourced ROS 2 wins over the wheels, and brings Python packages of its own.
comma := ,
ROS := $(if $(ROS_DISTRO),,ros$(comma))
PIP := -m pip install --disable-pip-version-check --quiet

.PHONY: install demo test test-quick test-versions test-arm64 lint model-check

install: .venv/.installed

demo: install
	$(BIN)/tlca run cube_mirrored_08 --transport ros --out results/demo

test: lint
	$(BIN)/python -m pytest

test-quick: lint
	$(BIN)/python -m pytest -m 'not slow'

# The deep searches of the protocol's model. `make model-check RULES=one_vote` shows why that rule is needed.
model-check:
	PYTHONPATH=test $(PYTHON) -m model.searches $(RULES)

lint: .venv/.installed-test
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror tlca_mpc/planning/*/c/*.[ch] tlca_mpc/sim/c/*.[ch]

$(BIN)/python:
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) .venv

.venv/.installed: setup.cfg setup.py | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/python $(PIP) --editable '.[$(ROS)maps]'
	touch $@

.venv/.installed-test: setup.cfg setup.py | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/python $(PIP) --editable '.[$(ROS)px4,export,maps,sweep,test]'
	touch $@ .venv/.installed

# `make test-versions` flies and commands a swarm over ROS in each of these environments, which it
# installs into .venvs. A name is a Python version and the extra that brings the ROS wheels.
VERSIONS := 3.10_ros 3.13_ros 3.12_ros-kilted
VERSION_TESTS := test/test_imports.py test/nodes/core test/nodes/monitor test/nodes/test_client.py \
	test/nodes/bringup/test_supervisor.py
# A sourced ROS 2 would win over the wheels under test. With CI set, a missing rclpy fails instead of skipping.
ISOLATED := env -u AMENT_PREFIX_PATH -u CMAKE_PREFIX_PATH -u LD_LIBRARY_PATH -u PYTHONPATH -u ROS_DISTRO CI=true

test-versions: $(VERSIONS:%=test-version-%)

.PHONY: $(VERSIONS:%=test-version-%)
$(VERSIONS:%=test-version-%): test-version-%: .venvs/%/.installed
	$(ISOLATED) .venvs/$*/bin/python -m pytest $(VERSION_TESTS)

.venvs/%/.installed: setup.cfg setup.py
	python=$$(.ci/find-python $(word 1,$(subst _, ,$*))) && "$$python" -m venv --clear $(@D)
	$(ISOLATED) $(@D)/bin/python $(PIP) --editable '.[$(word 2,$(subst _, ,$*)),px4]' hypothesis psutil pytest
	touch $@

# `make test-arm64` flies the planner on an arm64 Python under qemu, which it unpacks into .venvs/arm64, and
# compares the planes that both architectures derive. It needs Debian and its gcc-aarch64-linux-gnu.
test-arm64: .venv/.installed-test .venvs/arm64/.installed
	$(BIN)/python -m pytest -s test/arm64

.venvs/arm64/.installed: setup.cfg .ci/install-arm64 | $(BIN)/python
	.ci/install-arm64 $(BIN)/python $(@D)
	touch $@
