"""The tracker's state file: what it has learnt of each camera and its count of names, as JSON."""

import json
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from foa_ros.files.disk import MAX_BYTES, expanded, written_whole
from foa_ros.files.sites.scene_file import TABLE_SUFFIXES, is_site_file
from foa_ros.fleet.errors import SIZE
from foa_ros.model import checks
from foa_ros.model.arrays import Floats

VERSION = 1
_LARGEST = np.array([*[1.0] * 3, *[1e5] * 3, 600.0, 0.1, 1.0])  # of any error or σ
_MOST_NAMES = 10**15


class Saved(NamedTuple):
    """Errors are laid out as in `fleet.errors`. Those of two cameras covary by their `shared`."""

    entry: str  # a digest of its entry in the site
    errors: Floats
    doubted: Floats  # the σ that it was doubted by
    covariance: Floats
    shared: Floats  # (SIZE, r)
    lessons: int


class State(NamedTuple):
    cameras: dict[str, Saved]
    names: int = 0  # every number in a name that was made up is below this


def check_path(path: str) -> None:
    """A slip must not cost a user's file."""
    final = expanded(path)
    if is_site_file(path) or final.suffix.lower() in TABLE_SUFFIXES:
        raise ValueError(f'{path} looks like a site or a table; give state_file a JSON file')
    if final.exists() and not final.is_file():
        raise ValueError(f'{path} is not a file')


def save_state(path: str, state: State) -> None:
    entries = {
        camera: {key: np.asarray(value).tolist() for key, value in own._asdict().items()}
        for camera, own in state.cameras.items()
    }
    document = {'version': VERSION, 'names': state.names, 'cameras': entries}
    with written_whole(path) as draft, draft.open('w', encoding='utf-8') as file:
        file.write(json.dumps(document, allow_nan=False) + '\n')
        file.flush()
        os.fsync(file.fileno())


def load_state(path: str) -> State:
    """Empty if there is none. Raises an OSError, or a ValueError that names the damage."""
    try:
        with expanded(path).open('rb') as file:
            document = json.loads(file.read(MAX_BYTES))
        if (version := document['version']) != VERSION:
            raise ValueError(f'it has version {version!r:.20}, and this foa_ros reads {VERSION}')
        cameras = {camera: _saved(own) for camera, own in document['cameras'].items()}
    except FileNotFoundError:
        return State({})
    except KeyError as error:
        raise ValueError(f'it lacks the key {error}') from None
    except (TypeError, AttributeError, RecursionError):
        raise ValueError('it is not laid out as a state file') from None
    except (json.JSONDecodeError, UnicodeError):
        raise ValueError('it is not valid JSON') from None
    if len({own.shared.shape for own in cameras.values()}) > 1:
        raise ValueError('its cameras differ in the size of `shared`')
    if type(names := document.get('names', 0)) is not int or not 0 <= names <= _MOST_NAMES:
        raise ValueError(f'`names` must be a whole number from 0 to 1e15, not {names!r:.20}')
    return State(cameras, names)


def set_aside(path: str) -> Path:
    """Under a name that no file has."""
    final = expanded(path).resolve()
    names = (final.with_name(f'{final.name}.damaged{number or ""}') for number in count())
    return final.rename(next(name for name in names if not name.exists()))


def _saved(entry: Mapping[str, Any]) -> Saved:
    errors, doubted, covariance, shared = (
        checks.float_array(entry[key], key) for key in Saved._fields[1:5]
    )
    shapes = errors.shape, doubted.shape, covariance.shape, shared.shape[:-1]
    if shapes != ((SIZE,), (SIZE,), (SIZE, SIZE), (SIZE,)):
        raise ValueError("a camera's numbers have the wrong shape")
    units = np.sqrt(np.abs(covariance.diagonal())) + 1e-150
    sizes = errors, doubted, units, np.abs(shared).max(axis=1, initial=0.0)
    if not (
        (np.abs(sizes) <= _LARGEST).all() and (np.abs(covariance) <= _LARGEST.max() ** 2).all()
    ):
        raise ValueError("a camera's numbers are out of range")
    own = (covariance - shared @ shared.T) / units / units[:, None]
    if (
        not np.abs(own).max() < 2
        or min(np.linalg.eigvalsh(own)[0], -np.abs(own - own.T).max()) < -1e-4
    ):
        raise ValueError("a camera's covariance is not one")
    lessons = checks.whole_number(entry['lessons'], 'lessons', 0)
    return Saved(str(entry['entry']), errors, doubted, covariance, shared, lessons)
