"""The rig of config/rig.yaml, for the demo, the tests and the benchmarks."""

from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

import yaml

from foa_ros import Site, Tracker, TrackerSettings, load_site
from foa_ros.control.assigner import Assigner
from foa_ros.model.faults import Faults
from foa_ros.sim.loop import Loop
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.tracking.settings import AssignerSettings

PARAMETERS = Path(__file__).resolve().parents[1] / 'config' / 'rig.yaml'
SITE = PARAMETERS.with_name('rig_site.yaml')
S = TypeVar('S', SimSettings, TrackerSettings, AssignerSettings)


def rig_settings(kind: type[S], **changes: Any) -> S:
    known = {
        item.name for k in (SimSettings, TrackerSettings, AssignerSettings) for item in fields(k)
    }
    if unknown := changes.keys() - known:
        raise ValueError(f'no node has the parameter {min(unknown)!r}')
    values = yaml.safe_load(PARAMETERS.read_text())['/**']['ros__parameters'] | changes
    return kind(**{item.name: values[item.name] for item in fields(kind) if item.name in values})


def rig_loop(site: Site | None = None, timed: bool = True, **changes: Any) -> Loop:
    """The three nodes' logic in one process. `look_around` is the assigner's alone."""
    site = site or load_site(SITE)
    world = rig_settings(SimSettings, **changes | {'look_around': False})
    assigner = Assigner(rig_settings(AssignerSettings, **changes), site, Faults(), timed=timed)
    return Loop(
        Simulation(world, site), Tracker(site, rig_settings(TrackerSettings, **changes)), assigner
    )


def start_rig(lab: Any, **changes: Any) -> list[Any]:
    """The three nodes. The simulator comes last, so that its score is not that of their start."""
    arguments, values = ('--params-file', str(PARAMETERS)), {'site': str(SITE), **changes}
    nodes = [lab.start(f'{name}_node', *arguments, **values) for name in ('tracker', 'assigner')]
    lab.wait_for(lambda: lab.status('tracker')['level'] and lab.status('assigner')['level'])
    nodes.append(lab.start('sim_node', *arguments, **values))
    lab.wait_for(lambda: lab.status('sim')['level'])
    return nodes
