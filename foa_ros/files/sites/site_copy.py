"""A site file for another folder, with a few changes and with its comments."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from foa_ros.files.disk import expanded, read_text
from foa_ros.files.document import parse_document
from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.sites import yaml_edits
from foa_ros.files.sites.scene_file import TABLE_SUFFIXES
from foa_ros.files.sites.site_document import path_from, site_document
from foa_ros.files.sites.yaml_edits import Place, Value, as_parsed
from foa_ros.files.tables.geojson import is_geojson
from foa_ros.model.site import Mount, Site

_NULLS = (None, '', '~', 'null', 'Null', 'NULL')
_PATH_KEYS = ('terrain', 'map', 'buildings', 'camera_info')
_TEXT_KEYS = ('id', 'frame', 'pan_joint', 'tilt_joint', *_PATH_KEYS)
_NUMBER = re.compile(r'-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?')


@dataclass
class SiteCopy:
    """Enter `changes` and `added` cameras, and then take what is `written`."""

    path: str | Path | None
    output: str | Path
    options: ReadOptions
    text: str  # empty if the site came from tables
    document: dict[str, Any]
    changes: dict[Place, dict[str, Value]] = field(default_factory=lambda: {(): {}})
    added: list[dict[str, Value]] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        path: str | Path | None,
        site: Site,
        output: str | Path,
        options: ReadOptions,
        around: Surroundings,
    ) -> 'SiteCopy':
        """Of the file at `path`; or else of `site` and what is `around` it, without cameras."""
        is_table = path is None or Path(path).suffix.lower() in TABLE_SUFFIXES
        text = '' if is_table else read_text(path or '', options)
        document = parse_document(path, text) if path and text else None
        if not isinstance(document, dict) or is_geojson(document):
            own = site if path else replace(site, obstacles=())  # all of those are `around` it
            document = site_document(own, around, expanded(output).parent)
            return cls(path, output, options, '', document)
        copy = cls(path, output, options, text, document)
        copy.changes[()] = _moved_paths(document, path, output)
        for row, entry in enumerate(copy.entries('cameras')):
            copy.changes['cameras', row] = _moved_paths(entry, path, output)
        return copy

    def entries(self, key: str) -> list[Any]:
        return listed if isinstance(listed := self.document.get(key), list) else []

    def written(self) -> str:
        """The old text with its edits if that reads back right, and else a new one."""
        _pin_merged_keys(self.entries('cameras'), self.changes)
        if not self.entries('cameras'):
            self.changes[()]['cameras'] = []
        wanted = self.document | as_parsed(self.changes[()])
        for key in filter(self.entries, ('cameras', 'targets')):
            wanted[key] = [
                entry | as_parsed(self.changes.get((key, row), {}))
                for row, entry in enumerate(self.entries(key))
            ]
        wanted = typed(wanted | {'cameras': wanted['cameras'] + as_parsed(self.added)})
        is_json = Path(self.output).suffix.lower() == '.json'
        if self.text and is_json == (Path(self.path or '').suffix.lower() == '.json'):
            with suppress(ValueError, KeyError, yaml.YAMLError):
                text = yaml_edits.edited(self.text, self.changes, is_json)
                text = yaml_edits.extended(text, 'cameras', self.added, is_json)
                if typed(parse_document(self.output, text)) == wanted:
                    return text + '\n'[text.endswith('\n') :]
        if '#' in self.text:
            self.options.notify(
                f'{self.output} has the values of {self.path}, but not its comments'
            )
        if is_json:
            return json.dumps(wanted, indent=2, ensure_ascii=False) + '\n'
        style: dict[str, Any] = {'default_flow_style': None, 'allow_unicode': True}
        return str(yaml.safe_dump(wanted, width=100, sort_keys=False, **style))


def stated_in(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if value not in _NULLS}


def rows_of(entries: Sequence[Any], mounts: Sequence[Mount]) -> dict[str, int]:
    """The entry of each camera. One without an id is known by its place in the list."""
    rows: dict[str, int] = {}
    for row, entry in enumerate(entries):
        if name := (entry.get('id') or '').strip():
            rows.setdefault(name, row)
    nameless = [row for row, entry in enumerate(entries) if not (entry.get('id') or '').strip()]
    unnamed = [m.id for m in mounts if m.id not in rows and re.fullmatch(r'camera_\d+_*', m.id)]
    if len(unnamed) < len(nameless):
        raise ValueError('a camera without an id was skipped; mend the site, or give each an id')
    return rows | dict(zip(unnamed, nameless, strict=False))


def _pin_merged_keys(entries: Sequence[Any], changes: dict[Place, dict[str, Value]]) -> None:
    """A camera that merges another's keys with `<<` must not inherit its corrections."""
    keys: dict[str, None] = {}
    for row, entry in enumerate(entries):
        own = changes['cameras', row] = changes.get(('cameras', row), {})
        for key in keys if getattr(entry, 'merges', False) else ():
            own.setdefault(key, None if entry.get(key) in _NULLS else typed(entry[key], key))
        keys |= dict.fromkeys(own)


def _moved_paths(
    section: Mapping[str, Any], path: str | Path | None, output: str | Path
) -> dict[str, Value]:
    """Relative paths, so that they lead from the new file's folder to the same files."""
    old, new = (expanded(file or '').parent.resolve() for file in (path, output))

    def moved(name: str) -> str:
        return path_from(new, name.strip(), old)

    def of_zone(zone: Any) -> Any:
        return moved(zone) if isinstance(zone, str) else zone | _moved_paths(zone, path, output)

    values: dict[str, Any] = {
        key: list(map(moved, names)) if isinstance(names, list) else moved(names)
        for key in _PATH_KEYS
        if old != new and (names := section.get(key)) not in _NULLS
    }
    for key in ('zones', 'polygon') if old != new else ():
        if isinstance(own := section.get(key), str) and own not in _NULLS:
            values[key] = moved(own)
        elif key == 'zones' and isinstance(own, list) and (zones := list(map(of_zone, own))) != own:
            values[key] = zones
    return values


def typed(value: Any, key: str = '') -> Any:
    """A document is read as text throughout; numbers and flags get their types back."""
    if isinstance(value, dict):
        return {name: typed(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [typed(item, key) for item in value]
    if not isinstance(value, str) or key in _TEXT_KEYS:
        return value
    is_plain = _NUMBER.fullmatch(value) or value in ('true', 'false', 'null')
    return json.loads(value) if is_plain else value
