"""`python -m foa_ros.nodes assigner_node --ros-args ...` runs a node without installing it."""

import sys

from foa_ros.nodes.main import NODE_CLASSES, run

if len(sys.argv) < 2 or sys.argv[1] not in NODE_CLASSES:
    sys.exit(f'usage: python -m foa_ros.nodes {{{",".join(NODE_CLASSES)}}} [--ros-args ...]')
sys.exit(run(sys.argv[1]))
