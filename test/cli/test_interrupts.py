import subprocess
import sys

import pytest

# Ctrl-C within the import of a library that makes another error of it, as compiled ones do.
PROGRAM = """
import signal, sys
from foa_ros.cli.main import main

class Finder:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError('it failed to load') from None

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finder())
sys.exit(main(['solve', 'site.yaml', '--plot', 'site.png']))
"""


@pytest.mark.parametrize('library', ['numpy', 'scipy', 'matplotlib'])
def test_ctrl_c_while_a_library_loads_ends_quietly(foa, tmp_path, library):
    foa('generate', '--output', 'site.yaml')
    done = subprocess.run(
        [sys.executable, '-c', PROGRAM, library], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (130, '')
    assert [path.name for path in tmp_path.iterdir()] == ['site.yaml']
