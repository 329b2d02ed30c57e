"""Simulated ONVIF cameras for the driver's tests, and a server that says what a test tells it."""

import math
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from foa_ros.model.onvif import Onvif
from foa_ros.model.site import Mount
from foa_ros.sim.onvif.camera import SimulatedCamera
from foa_ros.sim.onvif.quirks import Quirks

PASSWORD, VARIABLE = 'tr0ub4dor & <3: ü', 'FOA_TEST_PASSWORD'


def rad(*degrees):
    return tuple(map(math.radians, degrees))


TRUTH = Mount(
    'gate',
    pan_limits=rad(-170, 170),
    tilt_limits=rad(-30, 90),
    max_speed=math.radians(100),
    latency=0.1,
    zoom=rad(2, 60),
    zoom_seconds=1.0,
)
SPANS = {'pan_span': rad(-170, 170), 'tilt_span': rad(-30, 90)}
TABLE = ((0, math.radians(60)), (1, math.radians(2)))


def simulated(truth=TRUTH, *, options=None, **quirks):
    return SimulatedCamera(truth, Quirks(**quirks), password=PASSWORD, **options or {})


def onvif_of(camera, **keys):
    return Onvif(camera.url, 'admin', VARIABLE, **keys)


def mount_of(camera, name='gate', **keys):
    """A site's entry that is complete and true."""
    return replace(TRUTH, id=name, onvif=onvif_of(camera, **SPANS, zoom_table=TABLE, **keys))


def until(condition, doing=lambda: None):
    end = time.monotonic() + 45
    while not (value := condition()):
        assert time.monotonic() < end, 'the condition never held'
        doing()
        time.sleep(0.02)
    return value


def envelope(body):
    names = 'xmlns:e="http://www.w3.org/2003/05/soap-envelope"'
    return f'<e:Envelope {names}><e:Body>{body}</e:Body></e:Envelope>'.encode()


def http(body, status='200 OK', *headers):
    lines = f'HTTP/1.1 {status}', f'Content-Length: {len(body)}', *headers, '', ''
    return '\r\n'.join(lines).encode() + body


@contextmanager
def scripted(answer, tls=None):
    """`answer(headers, body)` gives the bytes on the wire. Each connection serves one request."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers['Content-Length']))
            self.wfile.write(answer(self.headers, body))

    with ThreadingHTTPServer(('127.0.0.1', 0), Handler) as server:
        server.handle_error = lambda *_: None  # a client that has had enough hangs up
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f'{"https" if tls else "http"}://127.0.0.1:{server.server_port}/onvif'
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
