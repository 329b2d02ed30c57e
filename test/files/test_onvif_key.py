import math

import numpy as np
import pytest

from foa_ros import Mount, Onvif, load_site
from foa_ros.files.sites.site_keys import ONVIF_KEYS
from support.manual import ROOT

URL = 'url: "http://192.0.2.7"'


def load(tmp_path, onvif, more=''):
    (path := tmp_path / 'site.yaml').write_text(f'cameras:\n- {{id: a, {more}onvif: {onvif}}}')
    return load_site(path).mounts[0].onvif


def test_every_key_is_read_into_radians(tmp_path):
    onvif = load(
        tmp_path,
        '{url: "HTTPS://gate:8443/", user: 007, password_env: GATE, profile: 01, space: generic, '
        'pan_span_deg: [180, -180], tilt_span_deg: [-90, 0], zoom_table_deg: [[1, 2], [0, 60]], '
        'image_size: [640, 360], step_deg: 0.1, dead_zone_deg: 0, report_delay: 0.2, poll_rate: 5, '
        f'timeout: 1, service_port: 2020, fingerprint: "{":".join(["AB"] * 32)}"}}',
    )
    assert onvif == Onvif(
        *('https://gate:8443/onvif/device_service', '007', 'GATE'),
        profile='01',
        space='generic',
        pan_span=(math.pi, -math.pi),
        tilt_span=(-math.pi / 2, 0),
        zoom_table=np.array([[0, math.radians(60)], [1, math.radians(2)]]),
        image_size=(640, 360),
        step=math.radians(0.1),
        dead_zone=0,
        report_delay=0.2,
        poll_rate=5,
        timeout=1,
        service_port=2020,
        fingerprint='ab' * 32,
    )
    assert hash(Mount('a', onvif=onvif)) == hash(Mount('a', onvif=onvif))


@pytest.mark.parametrize(
    ('onvif', 'words'),
    [
        ('{url: "http://admin:hunter2@192.0.2.7"}', 'must hold no user, password'),
        ('{url: "http://admin:a/hunter2@192.0.2.7"}', 'must hold no user, password'),
        ('{url: "http://192.0.2.7/?pwd=hunter2"}', 'must hold no user, password'),
        ('{url: "http://admin:hunter2"}', 'url must be like'),
        ('"http://admin:hunter2@192.0.2.7"', 'expected keys such as url'),
        (f'{{{URL}, user: a, password: hunter2}}', 'name that in password_env'),
        (f'{{{URL}, user: a, Password:hunter2}}', 'name that in password_env'),
        (f'{{{URL}, user: a, password: a,hunter2}}', 'name that in password_env'),
        (f'{{{URL}, user: a, password: "hunter2}}', 'line'),
        (f'{{{URL}, user: a, password: @hunter2}}', 'line 2'),
        (f'{{{URL}, user: a, hunter2}}', 'has an unknown key'),
        (f'{{{URL}, user: a, password_env: hunter2!}}', 'not the password itself'),
    ],
)
def test_a_password_is_refused_and_not_repeated(tmp_path, onvif, words):
    with pytest.raises(ValueError, match=words) as error:
        load(tmp_path, onvif)
    assert 'hunter2' not in str(error.value).replace(str(tmp_path), '')


@pytest.mark.parametrize(
    ('keys', 'words'),
    [
        ('user: a', 'both user and password_env'),
        ('pasword_env: A', "did you mean 'password_env'"),
        ('pan_span: [0, 1]', "did you mean 'pan_span_deg'"),
        ('pan_span_deg: [5, 5]', 'two different ends'),
        ('pan_span_deg: [0, 3600]', 'pan_span_deg: it must be a finite number from -720 to 720'),
        ('space: degrees, tilt_span_deg: [0, 90]', 'does not go with degrees'),
        ('zoom_table_deg: [60, 2]', 'rows of a zoom and a view'),
        ('zoom_table_deg: [[0, 60]]', 'must have 2 to'),
        ('zoom_table_deg: [[0, 60], [30, 2]]', 'each zoom'),
        ('zoom_table_deg: [[0, 60], [0.5, 9], [1, 9]]', 'does not from 0.5 to 1'),
        ('image_size: [640.5, 360]', 'must be whole'),
        ('poll_rate: 0', 'poll_rate must be'),
        (f'fingerprint: {"a" * 64}', 'needs a url with https'),
    ],
)
def test_a_wrong_value_is_named_with_its_line(tmp_path, keys, words):
    with pytest.raises(ValueError, match=f'line 2: onvif: .*{words}'):
        load(tmp_path, f'{{{URL}, {keys}}}')


@pytest.mark.parametrize('url', ['192.0.2.7', 'rtsp://a/b', 'http://', 'http://a b', 'http://[', 7])
def test_a_url_is_http_or_https(url):
    with pytest.raises(ValueError, match='url must be like'):
        Onvif(url)


def test_every_key_is_explained():
    text = (ROOT / 'docs/onvif.md').read_text()
    assert [key for key in ONVIF_KEYS if f'`{key}`' not in text] == []


def test_it_needs_a_url_and_the_usual_command(tmp_path):
    with pytest.raises(ValueError, match='needs a `url`'):
        load(tmp_path, '{poll_rate: 5}')
    with pytest.raises(ValueError, match='no other command than joint_state'):
        load(tmp_path, f'{{{URL}}}', 'command: float64, ')
