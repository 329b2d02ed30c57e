"""Logging in, and what a camera's replies can and cannot do to us."""

import gzip
import hashlib
import shutil
import ssl
import subprocess
import traceback
from base64 import b64encode
from dataclasses import replace
from functools import partial
from urllib.parse import quote, urlsplit
from xml.sax.saxutils import escape

import pytest

from foa_ros.drivers.onvif import login
from foa_ros.drivers.onvif.camera import Camera
from foa_ros.drivers.onvif.errors import CameraError, FaultError, LoginError, UnreachableError
from foa_ros.drivers.onvif.soap import DEVICE
from foa_ros.model.onvif import Onvif
from support import onvif_rig
from support.onvif_rig import PASSWORD, VARIABLE, envelope, http, scripted, simulated

onvif_of = partial(onvif_rig.onvif_of, timeout=30)  # for a busy machine
MAKE = envelope('<GetDeviceInformationResponse><Model>Owl</Model></GetDeviceInformationResponse>')


def connected(server, **keys):
    camera = Camera(onvif_of(server, **keys))
    return camera, camera.ptz(camera.profile())


@pytest.mark.parametrize(
    ('quirks', 'kind'),
    [
        ({'authentication': 'none'}, 'none'),
        ({'authentication': 'both'}, 'digest'),
        ({'authentication': 'digest', 'digest_hash': 'SHA-256', 'keep_alive': False}, 'digest'),
        ({'authentication': 'digest', 'secret_clock': True, 'has_services': False}, 'digest'),
        ({'authentication': 'token', 'only_z': True, 'clock_offset': -1e9}, 'token'),
        ({'authentication': 'token', 'secret_clock': True}, 'token'),
    ],
)
def test_it_logs_in_with_one_proof_and_then_needs_one_request_a_call(quirks, kind):
    with simulated(**quirks) as server:
        camera, ptz = connected(server)
        server.calls.clear()
        assert [ptz.status().pan for _ in range(3)] == [0, 0, 0]
        assert camera.soap.authentication == kind
        assert [call.credentials for call in server.calls] == [(kind,) * (kind != 'none')] * 3


@pytest.mark.parametrize('before', ['digest', 'token'])
@pytest.mark.parametrize('after', ['digest', 'token'])
def test_a_reboot_with_another_clock_and_new_nonces_costs_no_call(before, after):
    with simulated(authentication=before) as server:
        _, ptz = connected(server)
        server.reboot(authentication=after, clock_offset=-1.5e9)
        assert ptz.status().pan == 0
        assert max(len(call.credentials) for call in server.calls) == 1


@pytest.mark.parametrize('kind', ['digest', 'token', 'both'])
def test_a_wrong_password_is_told_and_tried_sparingly(kind, monkeypatch):
    with simulated(authentication=kind) as server:
        with pytest.raises(LoginError, match='asks for a login'):
            Camera(Onvif(server.url, timeout=30)).make()
        monkeypatch.setenv(VARIABLE, 'wrong')
        with pytest.raises(LoginError, match="refuses the user 'admin'"):
            Camera(onvif_of(server)).make()
        assert sum(bool(call.credentials) for call in server.calls) <= 2


def test_a_user_who_may_only_look_is_not_told_of_a_wrong_password():
    with scripted(lambda *_: http(b'', '403 Forbidden')) as server:
        soap = Camera(onvif_of(server)).soap
        with pytest.raises(LoginError, match="does not let the user 'admin' steer"):
            soap.call(DEVICE, 'AbsoluteMove')


def test_a_url_with_a_wrong_path_is_suspected():
    with simulated() as server, pytest.raises(FaultError, match='check the port and the path'):
        Camera(replace(onvif_of(server), url=f'{server.url}.html')).profile()


@pytest.mark.parametrize(
    ('algorithm', 'response'),
    [
        ('MD5', '8ca523f5e9506fed4657c9700eebdbec'),
        ('SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'),
    ],
)
def test_digest_gives_the_answers_of_rfc_7616(algorithm, response):
    header = (
        f'Basic realm="x", Digest realm="http-auth@example.org", qop="auth, auth-int", '
        f'algorithm={algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", opaque="o"'
    )
    challenge = login.digest_challenge(f'Digest algorithm=SHA-1024, nonce="n", {header}')
    own = 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ'
    proof = login.digest_response(
        challenge, (b'Mufasa', b'Circle of Life'), ('GET', '/dir/index.html'), '00000001', own
    )
    assert (proof, challenge['opaque']) == (response, 'o')


def test_basic_authentication_is_never_used():
    heard = []

    def answer(headers, body):
        heard.append(f'{headers}{body.decode()}')
        return http(b'', '401 Unauthorized', 'WWW-Authenticate: Basic realm="camera"')

    with scripted(answer) as server, pytest.raises(LoginError):
        Camera(onvif_of(server)).make()
    assert not [request for request in heard if 'Authorization' in request or 'tr0ub' in request]


def test_a_missing_password_names_its_variable_unless_that_may_be_the_password():
    with pytest.raises(ValueError, match='variable NO_SUCH_PASSWORD is not set'):
        Camera(Onvif('http://127.0.0.1', 'admin', 'NO_SUCH_PASSWORD'))
    with pytest.raises(ValueError, match='variable that password_env names is not set'):
        Camera(Onvif('http://127.0.0.1', 'admin', 'hunter2'))


@pytest.mark.parametrize(
    'echo', [PASSWORD, escape(PASSWORD), quote(PASSWORD, ''), b64encode(PASSWORD.encode()).decode()]
)
@pytest.mark.parametrize('lead', [0, 110])
def test_a_fault_is_one_short_line_without_the_password(echo, lead):
    text = escape(f'{"x" * lead}\n\x9b{echo} is wrong {"y" * 5000}')
    fault = f'<e:Fault><e:Code><e:Value>{text}</e:Value></e:Code>'
    fault += f'<e:Reason><e:Text>{text}</e:Text></e:Reason></e:Fault>'
    with scripted(lambda *_: http(envelope(fault), '500 Error')) as server:
        camera = Camera(onvif_of(server))
        with pytest.raises(FaultError, match=r'declines GetDeviceInformation.* \*\*\* is') as error:
            camera.make()
    assert str(error.value).isprintable()
    assert len(str(error.value)) < 300
    assert echo[:4] not in f'{error.value!r}{vars(camera)}{vars(camera.soap)}'


@pytest.mark.parametrize(
    ('reply', 'words'),
    [
        (f'{PASSWORD}\r\n'.encode(), 'is not HTTP'),
        (b'', 'hung up'),
        (b'HTTP/1.1 200 OK\r\nContent-Length: -1\r\n\r\n', 'is not HTTP'),
        (b'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\ntr0ub\r\n', 'is not HTTP'),
        (b'HTTP/1.1 200 OK\r\n' + b'A: b\r\n' * 100_000, 'is not HTTP'),
        (http(MAKE)[:-9], 'cut short'),
        (http(b'', '404 Not Found'), 'HTTP status 404'),
        (http(gzip.compress(b' ' * 10**7), '200 OK', 'Content-Encoding: gzip'), 'compressed'),
        (b'HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n', 'over the limit'),
        (b'HTTP/1.1 100 Continue\r\n\r\n' * 50_000, 'over the limit'),
        (http(b'<?xml version="1.0" encoding="none"?>' + MAKE), "not ONVIF's"),
        (http(b'<!DOCTYPE a>' + MAKE), 'DTD'),
        (http(envelope('<a>' * 50_000 + '</a>' * 50_000)), "not ONVIF's"),
    ],
    ids=range(13),
)
def test_a_bad_reply_is_named_and_not_quoted(reply, words):
    with scripted(lambda *_: reply) as server, pytest.raises(CameraError, match=words) as error:
        Camera(onvif_of(server)).make()
    assert 'tr0ub' not in ''.join(traceback.format_exception(error.value))


@pytest.mark.parametrize(
    'head',
    [
        b'HTTP/1.0 200\nServer: one\n  two\n\n',
        b'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 200 OK\r\ncontent-length:%d\r\n\r\n' % len(MAKE),
    ],
)
def test_a_reply_in_an_unusual_form_is_read(head):
    with scripted(lambda *_: head + MAKE) as server:
        assert Camera(onvif_of(server)).make() == ('', 'Owl', '')


def test_a_reply_in_chunks_is_read_also_if_the_connection_was_dropped_meanwhile():
    chunks = b''.join(b'%x\r\n%s\r\n' % (len(part), part) for part in (MAKE[:9], MAKE[9:], b''))
    with scripted(
        lambda *_: b'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n' + chunks
    ) as s:
        camera = Camera(onvif_of(s))
        assert [camera.make()[1] for _ in range(3)] == ['Owl'] * 3


@pytest.mark.parametrize(
    ('reply', 'timeout', 'words'),
    [
        ('never', 0.2, 'no reply from 127.0.0.1'),
        ('dripping', 0.5, 'in 0.5 s'),
        ('huge', 30, 'over the limit'),
        ('malformed', 30, "not ONVIF's"),
        ('entities', 30, 'DTD'),
        ('page', 30, "not ONVIF's"),
    ],
)
def test_replies_are_limited_and_the_next_one_is_read_afresh(reply, timeout, words):
    with simulated(authentication='none', reply=reply) as server:
        camera = Camera(onvif_of(server, timeout=timeout))
        with pytest.raises(CameraError, match=words):
            camera.make()
        server.change(reply='sound')
        assert until_answered(camera.make)[0]


def until_answered(call):
    """A short timeout can run out on a busy machine."""
    for _ in range(50):
        try:
            return call()
        except UnreachableError:
            continue
    return call()


def test_no_address_redirect_or_proxy_leads_to_another_host(monkeypatch):
    with simulated(options={'url': 'http://127.0.0.2:0/onvif/device_service'}) as other:
        address = f'http://{urlsplit(other.url).netloc}'
        for name in ('http_proxy', 'HTTP_PROXY', 'all_proxy'):
            monkeypatch.setenv(name, address)
        monkeypatch.setenv('no_proxy', '')
        with simulated(address=address) as server:
            _, ptz = connected(server)
            assert ptz.status().pan == 0
            server.change(reply='redirect')
            with pytest.raises(CameraError, match='redirects GetStatus'):
                ptz.status()
        assert other.connections == 0


def test_another_port_is_used_only_if_the_site_names_it():
    with simulated() as services:
        port = urlsplit(services.url).port
        listed = ''.join(
            f'<Service><Namespace>http://www.onvif.org/{version}/{name}/wsdl</Namespace>'
            f'<XAddr>http://127.0.0.1:{port}/onvif/{name}</XAddr></Service>'
            for version, name in (('ver10', 'media'), ('ver20', 'ptz'))
        )
        reply = http(envelope(f'<GetServicesResponse>{listed}</GetServicesResponse>'))
        with scripted(
            lambda _, body: reply if b'GetServ' in body else http(b'', '404 No')
        ) as front:
            with pytest.raises(CameraError, match=f'set service_port: {port}'):
                connected(front)
            assert services.connections == 0
            assert connected(front, service_port=port)[1].status().pan == 0


@pytest.mark.parametrize(
    ('quirks', 'keys', 'words'),
    [
        ({'has_ptz': False}, {}, 'cannot be steered'),
        ({}, {'profile': 'other'}, "no profile 'other' with PTZ; choose from: main_stream"),
        ({'position': 'none'}, {}, 'reports no position'),
    ],
)
def test_a_camera_that_cannot_serve_says_why(quirks, keys, words):
    with simulated(**quirks) as server, pytest.raises(CameraError, match=words):
        connected(server, **keys)[1].status()


def test_a_camera_with_only_the_newer_media_service_gives_its_profiles():
    services = ''.join(
        f'<Service><Namespace>http://www.onvif.org/ver20/{name}/wsdl</Namespace>'
        f'<XAddr>/{name}</XAddr></Service>'
        for name in ('media', 'ptz')
    )
    size = '<Resolution><Width>640</Width><Height>360</Height></Resolution>'
    profiles = '<Profiles token="still"/><Profiles token="head"><Configurations>'
    profiles += f'<VideoEncoder>{size}</VideoEncoder><PTZ token="p"/></Configurations></Profiles>'

    def answer(_, body):
        name, content = ('Profiles', profiles) if b'Type>All' in body else ('Services', services)
        return http(envelope(f'<Get{name}Response>{content}</Get{name}Response>'))

    with scripted(answer) as server:
        profile = Camera(onvif_of(server)).profile()
    assert (profile.token, profile.image_size) == ('head', (640, 360))


@pytest.mark.skipif(not shutil.which('openssl'), reason='openssl is not installed')
def test_a_certificate_of_its_own_is_trusted_by_its_fingerprint_only(tmp_path):
    key, certificate = tmp_path / 'key.pem', tmp_path / 'certificate.pem'
    command = 'openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=gate'
    subprocess.run([*command.split(), '-keyout', key, '-out', certificate], check=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    true = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).hexdigest()
    with scripted(lambda *_: http(MAKE), tls) as server:
        with pytest.raises(CameraError, match=r'not trusted.*`fingerprint`'):
            Camera(onvif_of(server)).make()
        with pytest.raises(CameraError, match=f'another fingerprint: {true}'):
            Camera(onvif_of(server, fingerprint='0' * 64)).make()
        camera = Camera(onvif_of(server, fingerprint=true.upper()))
        assert [camera.make()[1] for _ in range(2)] == ['Owl'] * 2
