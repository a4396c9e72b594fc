# Everything is installed into .venv. `make PYTHON=python3.12 ...` chooses the interpreter.
PYTHON ?= python3
BIN := .venv/bin
# A sourced ROS 2 wins over the wheels, and brings Python packages of its own.
comma := ,
ROS := $(if $(ROS_DISTRO),,ros$(comma))

.PHONY: install demo test lint

install: .venv/.installed

demo: install
	$(BIN)/tlca run cube_mirrored_08 --transport ros --out results/demo

test: lint
	$(BIN)/python -m pytest

lint: .venv/.installed-test
	$(BIN)/ruff format --check .
	$(BIN)/ruff check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror tlca_mpc/planning/*/c/*.[ch]

$(BIN)/python:
	$(PYTHON) -m venv $(if $(ROS_DISTRO),--system-site-packages) .venv

.venv/.installed: setup.cfg setup.py | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.$(if $(ROS),[ros])'
	touch $@

.venv/.installed-test: setup.cfg setup.py | $(BIN)/python
	@echo "Installing into .venv, which takes a few minutes the first time."
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[$(ROS)px4,export,sweep,test]'
	touch $@ .venv/.installed
