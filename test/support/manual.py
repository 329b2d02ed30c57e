"""The pages of the manual, and the tables of the node reference."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / 'README.md', *sorted((ROOT / 'docs').glob('*.md'))]


def table_rows(node, first_heading):
    section = (ROOT / 'docs/nodes.md').read_text().split(f'\n## {node}\n')[1].split('\n## ')[0]
    (table,) = (part for part in section.split('\n\n') if part.startswith(f'| {first_heading} |'))
    return [line.strip('| ').split(' | ') for line in table.splitlines()[2:]]
