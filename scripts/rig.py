"""The rigs of config/, for the demo, tests and benchmarks."""

from pathlib import Path
from typing import Any, TypeVar

import yaml

from foa_ros import Loop, Site, TrackerSettings, load_site
from foa_ros.control import AssignerSettings
from foa_ros.model.settings import names_in
from foa_ros.sim.layouts import rig_of
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation
from foa_ros.sim.trial import Trial

PARAMETERS = Path(__file__).resolve().parents[1] / 'config' / 'rig.yaml'
SITE = PARAMETERS.with_name('rig_site.yaml')
S = TypeVar('S', SimSettings, TrackerSettings, AssignerSettings)


def _files(changes: dict[str, Any]) -> tuple[Path, Path]:
    """The parameters and the site."""
    name = rig_of(changes.get('scene', ''))
    return PARAMETERS.with_name(f'{name}.yaml'), PARAMETERS.with_name(f'{name}_site.yaml')


def _values(changes: dict[str, Any]) -> dict[str, Any]:
    if unknown := changes.keys() - names_in(SimSettings, TrackerSettings, AssignerSettings):
        raise ValueError(f'no node has the parameter {min(unknown)!r}')
    sections = yaml.safe_load(_files(changes)[0].read_text()).values()
    return {k: v for own in sections for k, v in own['ros__parameters'].items()} | changes


def rig_settings(kind: type[S], **changes: Any) -> S:
    return kind.picked_from(_values(changes))


def rig_trial(site: Site | None = None, **changes: Any) -> Trial:
    """The three nodes' logic in one process. `look_around` is the assigner's alone."""
    site, own = site or load_site(_files(changes)[1]), names_in(TrackerSettings, AssignerSettings)
    loop = Loop(site, **{name: value for name, value in _values(changes).items() if name in own})
    return Trial(
        Simulation(rig_settings(SimSettings, **changes | {'look_around': False}), site), loop
    )


def start_rig(lab: Any, **changes: Any) -> list[Any]:
    """The three nodes. The simulator comes last, so that its score is not that of their start."""
    parameters, site = map(str, _files(changes))
    arguments, values = ('--params-file', parameters), {'site': site, **changes}
    nodes = [lab.start(f'{name}_node', *arguments, **values) for name in ('tracker', 'assigner')]
    lab.wait_for(lambda: lab.status('tracker')['level'] and lab.status('assigner')['level'])
    nodes.append(lab.start('sim_node', *arguments, **values))
    lab.wait_for(lambda: lab.status('sim')['level'])
    return nodes
