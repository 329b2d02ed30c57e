"""What a site says of a camera's lens and of its errors."""

import math
from pathlib import Path

import pytest

from support.lenses import BARREL, RAW, RECTIFIED, STEREO, lens_text

SITE = """cameras:
  - id: a
    position: [0, 0]
    mount_error_deg: 2
    position_error: 0.5
    clock_drift: {ppm: -40, since: 1700000000.5}
    focal_scale: 1.02
    camera_info: lenses/wide.yaml
    rectified: true
  - {id: rover, mount_error_deg: 0}
"""
TABLE = """id,x,y,Mount error (mrad),position_error_cm,focal_scale,camera_info,rectified
a,0,0,34.906585,50,1.02,lenses/wide.yaml,Yes
b,5,0,0,,,,
"""


@pytest.fixture
def site(files):
    Path('site/lenses').mkdir(parents=True)

    def read(text=SITE, lens=None, name='site/site.yaml'):
        files.write('site/lenses/wide.yaml', lens_text() if lens is None else lens)
        return files.site(files.write(name, text)).mounts

    return read


@pytest.mark.parametrize(('name', 'text'), [('site/a.yaml', SITE), ('site/a.csv', TABLE)])
def test_a_site_or_a_table_gives_the_doubts_and_the_lens_beside_it(site, name, text):
    own, plain = site(text, name=name)
    assert own.mount_error == pytest.approx(math.radians(2))
    assert (own.position_error, own.focal_scale, own.rectified) == (0.5, 1.02, True)
    assert own.clock_drift == ((-40, 1700000000.5) if text == SITE else None)
    lens = own.camera_info
    assert (lens.size, lens.model, lens.distortion) == ((1280, 720), 'plumb_bob', BARREL)
    assert lens.matrix + lens.projection == (*RAW.ravel(), *RECTIFIED.ravel())
    assert lens.rectification == pytest.approx(STEREO.ravel(), abs=1e-8)
    assert (plain.mount_error, plain.camera_info, plain.rectified) == (0, None, False)


def test_a_driver_s_url_and_its_binning_and_region_are_read(site):
    more = 'binning_x: 2\nbinning_y: 1\nroi: {x_offset: 8, y_offset: 4, height: 60, width: 80}\n'
    text = SITE.replace('lenses/', f'file://{Path.cwd()}/site/lenses/')
    lens = site(text, lens_text().replace('distortion_model: plumb_bob\n', more))[0].camera_info
    assert (lens.binning, lens.region, lens.model) == ((2, 1), (8, 4, 80, 60), 'plumb_bob')


@pytest.mark.parametrize(
    ('old', 'new', 'cause'),
    [
        ('_deg: 2', '_deg: 45', 'mount_error_deg must be from 0 to 30'),
        ('1.02', '1100', 'focal_scale must be from 0.5 to 2'),
        ('error: 0.5', 'error: -1', 'position_error must be from 0'),
        (', since: 1700000000.5', '', 'clock_drift: needs `ppm`, and `since`'),
        ('-40', '1e7', 'clock_drift: ppm must be'),
        ('true', 'perhaps', "rectified: .*'perhaps'"),
        ('wide', 'gone', 'camera_info: cannot read site/lenses/gone.yaml'),
        ('lenses/', 'package://yard/', 'not the URL'),
    ],
)
def test_a_bad_key_is_named_with_its_line(site, old, new, cause):
    with pytest.raises(ValueError, match=f'site.yaml, line 2.*{cause}'):
        site(SITE.replace(old, new))


@pytest.mark.parametrize(
    ('old', 'new', 'cause'),
    [
        ('coefficients', 'coefficents', 'it has no distortion_coefficients'),
        ('projection_matrix', 'p', 'no projection_matrix, which `rectified` needs'),
        ('width: 1280', 'width: wide', "image_width must be a whole number from 1, not 'wide'"),
        ('650.00000000,', '', 'line 5: camera_matrix: it needs 9 numbers, and has 8'),
        ('705.00000000', '7o5', "line 5: camera_matrix: '7o5' is not a number"),
        ('350.00000000,\n         0.0', '0,\n         650.0', 'row by row'),
        ('560.00000000', '0', 'not calibrated'),
        (f'{STEREO[0, 0]:.8f}', '2', 'not a rotation'),
    ],
)
def test_a_bad_lens_is_named_with_both_files(site, old, new, cause):
    with pytest.raises(ValueError, match=f'site.yaml, line 2: camera_info: .*wide.yaml.*{cause}'):
        site(lens=lens_text().replace(old, new))
