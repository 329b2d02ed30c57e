"""The three files that run a site in Gazebo."""

from pathlib import Path

import yaml

from foa_ros.files.answers.writers import write_text
from foa_ros.model.site import Site
from foa_ros.sim.gazebo.as_built import Notify, as_built
from foa_ros.sim.gazebo.bridge import bridge_entries
from foa_ros.sim.gazebo.settings import WorldSettings
from foa_ros.sim.gazebo.site_file import site_document
from foa_ros.sim.gazebo.world import world_text

WORLD, BRIDGE, SITE = FILES = ('world.sdf', 'bridge.yaml', 'site.yaml')


def write_folder(site: Site, folder: Path, settings: WorldSettings, notify: Notify) -> Site:
    """Returns the site as built. Nothing is written of a site that is refused."""
    built = as_built(site, settings, notify)
    texts = {
        WORLD: world_text(built, settings),
        BRIDGE: yaml.safe_dump(bridge_entries(built.mounts, len(built.targets)), sort_keys=False),
        SITE: yaml.safe_dump(site_document(built), default_flow_style=None, sort_keys=False),
    }
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f'cannot make the folder {folder}: {error.strerror}') from None
    for name, text in texts.items():
        write_text(folder / name, text)
    return built
