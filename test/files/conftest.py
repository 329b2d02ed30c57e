from pathlib import Path
from types import SimpleNamespace

import pytest

from foa_ros.files.options import ReadOptions
from foa_ros.files.places.surroundings import Surroundings
from foa_ros.files.recordings.tracks import load_tracks
from foa_ros.files.sites.scene_file import load_site


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Write files in an empty folder and read them back. `told()` gives the notices so far."""
    monkeypatch.chdir(tmp_path)
    notices = []

    def write(name, content):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    def options(**settled):
        return ReadOptions(notices.append, **settled)

    def site(path=None, cameras=None, targets=None, settled=None, **around):
        tables = {'cameras': cameras, 'targets': targets}
        return load_site(
            path, options(**settled or {}), **tables, surroundings=Surroundings(**around)
        )

    def tracks(content, origin=None, **settled):
        """Rows of the time since the first, the id and the position."""
        frames = load_tracks(write('tracks', content), origin, 'map', options(**settled))
        return [
            (round(frame.time - frames[0].time, 3), name, *point.round(2).tolist())
            for frame in frames
            for name, point in zip(frame.content.ids, frame.content.positions, strict=True)
        ]

    return SimpleNamespace(
        write=write, options=options, site=site, tracks=tracks, told=lambda: '\n'.join(notices)
    )
