"""The three files that run a site in Gazebo."""

import os
import zlib
from contextlib import ExitStack
from pathlib import Path

import yaml

from foa_ros.files.disk import writing, written_whole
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
    for name, text in texts.items():
        with writing(folder / name):
            if not _is_replaceable(folder / name, text.encode()):
                raise ValueError(
                    f'{folder / name} was not written by `foa gazebo`, or has been edited since; '
                    'move it away, or choose another folder'
                )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f'cannot make the folder {folder}: {error.strerror}') from None
    with ExitStack() as drafts:  # the three belong together, so none is replaced before all exist
        for name, text in texts.items():
            draft = drafts.enter_context(written_whole(folder / name))
            draft.write_bytes(_signed(name, text.encode()))
    return built


def _signed(name: str, content: bytes) -> bytes:
    """With a last line by which a later run knows the file for its own, and unchanged."""
    mark = f'Written by foa gazebo, checksum {zlib.crc32(content):08x}'
    return content + (f'<!-- {mark} -->\n' if name == WORLD else f'# {mark}\n').encode()


def _is_replaceable(path: Path, new: bytes) -> bool:
    if not path.is_file():
        return not os.path.lexists(path)
    old = path.read_bytes()
    return old in (new, _signed(path.name, b''.join(old.splitlines(keepends=True)[:-1])))
