"""`python -m foa_ros.cli` is `foa`."""

import sys

from foa_ros.cli.main import main

sys.exit(main())
