"""Rewrite the parameter tables of docs/nodes.md from the settings that the nodes declare."""

import json
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from foa_ros.console.settings import ConsoleSettings
from foa_ros.control import AssignerSettings
from foa_ros.drivers.settings import OnvifSettings
from foa_ros.sim.settings import SimSettings
from foa_ros.tracking import TargetSettings, TrackerSettings

PAGE = Path(__file__).resolve().parents[1] / 'docs' / 'nodes.md'
# Each section's settings, and those that another section has already.
SECTIONS: dict[str, tuple[Any, Any]] = {
    'Shared parameters': (TargetSettings, None),
    'assigner_node': (AssignerSettings, TargetSettings),
    'tracker_node': (TrackerSettings, TargetSettings),
    'onvif_node': (OnvifSettings, None),
    'console_node': (ConsoleSettings, None),
    'sim_node': (SimSettings, None),
}
_HEADER = '| parameter | default | meaning |\n| --- | --- | --- |\n'


def with_tables(text: str) -> str:
    for section, (kind, shared) in SECTIONS.items():
        known = [item.name for item in fields(shared)] if shared else []
        rows = ''.join(
            f'| `{item.name}` | `{json.dumps(item.default)}` | {item.metadata["description"]} |\n'
            for item in fields(kind)
            if item.name not in known
        )
        start = text.index(_HEADER, text.index(f'\n## {section}\n')) + len(_HEADER)
        text = text[:start] + rows + re.sub(r'\A(\|.*\n)*', '', text[start:])
    return text


if __name__ == '__main__':
    PAGE.write_text(with_tables(PAGE.read_text()))
