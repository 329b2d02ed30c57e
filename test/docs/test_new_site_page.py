"""The page from candidate places to a calibrated site, run as it stands."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros import load_site
from support.manual import ROOT, run_commands

PAGE = (ROOT / 'docs/new_site.md').read_text()
NUMBER = r'[-+]?\d+\.?\d*'


def test_it_leads_to_a_calibrated_site_and_prints_what_it_shows(tmp_path):
    pytest.importorskip('rasterio', reason='rasterio is not installed')
    done = run_commands('\n'.join(re.findall('```sh\n(.*?)```', PAGE, re.S)), tmp_path)
    printed = re.sub(r'\s+', ' ', re.sub(NUMBER, '#', done.stdout))
    for shown in re.findall('```text\n(.*?)```', PAGE, re.S):
        assert re.sub(r'\s+', ' ', re.sub(NUMBER, '#', shown)) in printed
    assert all((tmp_path / name).exists() for name in re.findall(r'`(\w+\.png)`', PAGE))

    chosen = dict(re.findall(rf'^(\w+)((?: {NUMBER}){{4}})$', done.stderr, re.M))
    mounts = load_site(tmp_path / 'calibrated.yaml').mounts
    truth = np.array([chosen[mount.id].split() for mount in mounts], dtype=float)
    assert len(mounts) == len(chosen) == 4
    found = Rotation.from_quat([mount.orientation for mount in mounts])
    apart = found.inv() * Rotation.from_euler('ZYX', truth[:, :3], degrees=True)
    assert np.degrees(apart.magnitude()).max() < 0.05
    shared = truth[:, 3] - [mount.time_offset for mount in mounts]
    assert np.ptp(shared) < 0.02

    fixes = np.loadtxt(tmp_path / 'tracks.csv', delimiter=',', skiprows=1, usecols=(0, 2, 3, 4, 5))
    phases = np.outer(fixes[:, 0] + shared.mean(), [0.08, 0.13, 0.21])
    offs = np.linalg.norm(fixes[:, 1:4] - [300, 300, 170] - [150, 150, 20] * np.sin(phases), axis=1)
    assert len(fixes) > 400
    assert offs.mean() < min(0.5, 1.5 * fixes[:, 4].mean())
