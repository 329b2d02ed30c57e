"""Settings for all tests: seeded properties, and DDS on this machine only."""

import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT / 'test'), str(ROOT)]

settings.register_profile(
    'seeded',
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get('FOA_EXAMPLES', '40')),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile('seeded')


@pytest.fixture(scope='session')
def data_folder():
    """The public California and UCY files, which are not part of the project."""
    folder = os.environ.get('FOA_DATA')
    if not folder or not Path(folder).is_dir():
        pytest.skip('set FOA_DATA to a folder with the California and UCY files')
    return Path(folder)
