"""The pages of the manual, and the tables of the node reference."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / 'README.md', *sorted((ROOT / 'docs').glob('*.md'))]


def run_commands(code, folder):
    """In a shell whose `foa` and `python3` are those of this checkout."""
    python = f'"{sys.executable}"'
    script = f'foa() {{ {python} -m foa_ros.cli "$@"; }}\npython3() {{ {python} "$@"; }}\n{code}'
    path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get('PYTHONPATH')]))
    done = subprocess.run(
        ['sh', '-ec', script],
        cwd=folder,
        env=os.environ | {'PYTHONPATH': path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done


def table_rows(node, first_heading):
    section = (ROOT / 'docs/nodes.md').read_text().split(f'\n## {node}\n')[1].split('\n## ')[0]
    (table,) = (part for part in section.split('\n\n') if part.startswith(f'| {first_heading} |'))
    return [line.strip('| ').split(' | ') for line in table.splitlines()[2:]]
