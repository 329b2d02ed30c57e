# Every target sets up what it needs. A sourced ROS 2 is used; without one, the ROS wheels are.
PYTHON ?= python3
ALGORITHM ?= auto

SOURCED := $(shell $(PYTHON) -c 'import rclpy' 2>/dev/null && echo yes)
VENV := .venv$(if $(SOURCED),-sourced)
RUN := $(VENV)/bin/python
INSTALL := $(RUN) -m pip install --quiet --disable-pip-version-check

.PHONY: demo live gazebo test lint bench check-install clean

demo: $(VENV)/.has-plot ros  ## track targets on a simulated rig; ALGORITHM=interleave picks another
	$(RUN) -m scripts.demo --algorithm $(ALGORITHM)

live: $(VENV)/.has-console ros  ## run that rig until Ctrl-C, with its page; ARGS="--port 8090"
	$(RUN) -m scripts.live $(ARGS)

gazebo: $(VENV)/.has-plot ros  ## close the loop in Gazebo; ARGS="--site yard.yaml --speeds 4"
	$(RUN) -m scripts.gazebo $(ARGS)

# The tests start dozens of nodes, and each would compile the package where no bytecode is kept.
# The tests of one file share a node, so they go to one worker.
test: $(VENV)/.has-test ros
	@$(RUN) -m compileall -q foa_ros scripts
	$(RUN) -m pytest -n 4 --dist loadfile $(ARGS)

lint: $(VENV)/.has-lint
	$(RUN) -m ruff check .
	$(RUN) -m ruff format --check .
	$(RUN) -m mypy

bench: $(VENV)/.has-bench ros  ## ONLY="speed scaling" picks parts
	$(RUN) -m benchmarks $(ONLY)

check-install: $(RUN)  ## wheels, git URLs, colcon, and old and new Pythons; ONLY picks parts
	$(RUN) -m scripts.check_install $(ONLY)

clean:
	rm -rf .venv .venv-sourced .gazebo build install log out *.egg-info

$(RUN):
	$(PYTHON) -m venv $(if $(SOURCED),--system-site-packages) $(VENV)

$(VENV)/.has-%: setup.py | $(RUN)
	$(INSTALL) --editable '.[$*]'
	@touch $@

# Where the wheels cannot be had, all else goes on, and the next run tries again.
.PHONY: ros
ros: | $(RUN)
ifndef SOURCED
	@$(MAKE) --no-print-directory --silent $(VENV)/.has-ros || echo 'No ROS 2 could be installed here.'
endif
