"""Scenes and results as text, and into files by their suffix."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from foa_ros.files import streams
from foa_ros.files.disk import writing, written_whole
from foa_ros.files.document import DOCUMENT_SUFFIXES
from foa_ros.files.sites.scene_file import VERSION
from foa_ros.model import checks
from foa_ros.model.geometry import pan_tilt, rotation_matrices
from foa_ros.model.result import Result
from foa_ros.model.scene import Scene

SCENE_FORMATS = (*DOCUMENT_SUFFIXES, '.csv')
_SCENE_COLUMNS = ('kind', 'id', 'x', 'y', 'z', 'yaw_deg', 'x2', 'y2')
_RESULT_COLUMNS = ('target', 'camera_a', 'camera_b', 'angle_deg', 'error_m', 'reason')


def write_text(path: str | Path, text: str) -> None:
    """A file is replaced whole. `-` is standard output."""
    if path == '-':
        print(text, end='')
    elif streams.is_stream(path):
        with writing(path):
            streams.send(path, text.encode())
    else:
        with written_whole(path) as draft:
            draft.write_text(text, encoding='utf-8')


def json_text(document: object) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + '\n'


def csv_text(columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> str:
    def inert(cell: Any) -> Any:
        """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple('=+-@\t\r')) else cell

    buffer = io.StringIO()
    writer = csv.DictWriter(buffer, columns, lineterminator='\n')
    writer.writeheader()
    writer.writerows({key: inert(cell) for key, cell in row.items()} for row in rows)
    return buffer.getvalue()


def layout_text(scene: Scene, suffix: str) -> str:
    """The positions, yaws and walls of a scene, which is all that a generated one has."""
    checks.choice(suffix.lower(), 'scene format', SCENE_FORMATS)
    yaws = np.degrees(pan_tilt(rotation_matrices(scene.cameras.orientations)[:, :, 0])[0]).round(9)
    cameras = zip(scene.cameras.ids, scene.cameras.positions.tolist(), yaws.tolist(), strict=True)
    targets = zip(scene.targets.ids, scene.targets.positions.tolist(), strict=True)
    document: dict[str, Any] = {
        'version': VERSION,
        'cameras': [{'id': name, 'position': at, 'yaw_deg': yaw} for name, at, yaw in cameras],
        'targets': [{'id': name, 'position': at} for name, at in targets],
        'walls': scene.walls.tolist(),
    }
    if suffix.lower() == '.json':
        return json_text(document)
    if suffix.lower() != '.csv':
        return yaml.safe_dump(document, default_flow_style=None, sort_keys=False)
    rows = [
        {'kind': kind, **dict(zip('xyz', item.pop('position'), strict=False)), **item}
        for kind in ('camera', 'target')
        for item in document[f'{kind}s']
    ]
    rows += [
        {'kind': 'wall', 'x': a[0], 'y': a[1], 'x2': b[0], 'y2': b[1]} for a, b in document['walls']
    ]
    return csv_text(_SCENE_COLUMNS, rows)


def result_document(result: Result) -> dict[str, Any]:
    pairs = result.assignments
    rows = zip(result.target_ids, result.angles.tolist(), result.errors.tolist(), strict=True)
    figures = ('objective', 'algorithm', 'value', 'bound', 'gap', 'optimal', 'seconds')
    return {name: getattr(result, name) for name in figures} | {
        'assignments': [
            {
                'target': target,
                'cameras': list(pairs.get(target, ())),
                'angle_deg': math.degrees(angle) if target in pairs else None,
                'error_m': error if math.isfinite(error) else None,
                'reason': result.reasons.get(target),
            }
            for target, angle, error in rows
        ]
    }


def result_rows(result: Result) -> list[dict[str, Any]]:
    """One flat record for each target."""
    return [
        dict(zip(('camera_a', 'camera_b'), row.pop('cameras') or (None, None), strict=True)) | row
        for row in result_document(result)['assignments']
    ]


def result_csv(result: Result) -> str:
    return csv_text(_RESULT_COLUMNS, result_rows(result))
