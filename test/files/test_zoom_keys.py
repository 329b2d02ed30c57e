import math

import pytest

from foa_ros import Mount, load_site


def load(tmp_path, keys):
    (path := tmp_path / 'site.yaml').write_text(f'cameras:\n- {{id: a, {keys}}}')
    return load_site(path).mounts[0]


def test_a_zoom_is_read_into_radians_and_brings_one_pixel_of_noise(tmp_path):
    mount = load(tmp_path, 'zoom_deg: [2, 60]')
    assert mount.zoom == pytest.approx((math.radians(2), math.radians(60)))
    assert (mount.zoom_seconds, mount.noisy_pixels, mount.view) == (4, 1, mount.zoom[1])
    mount = load(tmp_path, 'zoom_deg: [2, 60], zoom_seconds: 1.5, pixel_noise: 0')
    assert (mount.zoom_seconds, mount.noisy_pixels, Mount('a').noisy_pixels) == (1.5, 0, 0)


@pytest.mark.parametrize(
    ('keys', 'words'),
    [
        ('zoom_deg: [60, 2]', r'\[narrowest, widest\]'),
        ('zoom_deg: 30', 'zoom_deg'),
        ('zoom_deg: [0, 60]', 'zoom_deg'),
        ('zoom_deg: [2, 180]', 'zoom_deg'),
        ('zoom_seconds: 3', 'needs zoom_deg'),
        ('pixel_noise: -1', 'pixel_noise'),
    ],
)
def test_a_wrong_key_is_named(tmp_path, keys, words):
    with pytest.raises(ValueError, match=words):
        load(tmp_path, keys)


@pytest.mark.parametrize('zoom', [(2, 60), (1.0, 0.1), (math.nan, 1.0), 0.5])
def test_a_mount_refuses_a_zoom_that_is_not_two_views_in_radians(zoom):
    with pytest.raises(ValueError, match='zoom'):
        Mount('a', zoom=zoom)
