"""The three files that run a site in Gazebo."""

import os
import zlib
from contextlib import ExitStack, suppress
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
        BRIDGE: _dumped(BRIDGE, bridge_entries(built.mounts, len(built.targets))),
        SITE: _dumped(SITE, site_document(built)),
    }
    for name, text in texts.items():
        with writing(folder / name):
            if not (_is_replaceable(folder / name, text.encode()) or _is_older(folder)):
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


def _dumped(name: str, document: object) -> str:
    return yaml.safe_dump(
        document, default_flow_style=None if name == SITE else False, sort_keys=False
    )


def _is_older(folder: Path) -> bool:
    """Earlier versions signed nothing. Theirs are all three, in the very layout that they had."""
    with suppress(OSError, ValueError, yaml.YAMLError):
        world, *others = ((folder / name).read_text(encoding='utf-8') for name in FILES)
        own = zip(FILES[1:], others, strict=True)
        is_ours = '\n  <world name="site">\n' in world
        return is_ours and all(text == _dumped(name, yaml.safe_load(text)) for name, text in own)
    return False


def _signed(name: str, content: bytes) -> bytes:
    """With a last line by which a later run knows the file for its own, and unchanged."""
    mark = f'Written by foa gazebo, checksum {zlib.crc32(content):08x}'
    return content + (f'<!-- {mark} -->\n' if name == WORLD else f'# {mark}\n').encode()


def _is_replaceable(path: Path, new: bytes) -> bool:
    if not path.is_file():
        return not os.path.lexists(path)
    old = path.read_bytes()
    return old in (new, _signed(path.name, b''.join(old.splitlines(keepends=True)[:-1])))
