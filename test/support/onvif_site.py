"""config/airfield_onvif_site.yaml on ports that are free."""

import re
import socket
from contextlib import ExitStack

from scripts.rig import PARAMETERS

VARIABLE = 'FOA_CAMERA_PASSWORD'


def airfield_on_free_ports(folder):
    with ExitStack() as held:

        def free(_):
            own = held.enter_context(socket.socket())
            own.bind(('127.0.0.1', 0))
            return f'127.0.0.1:{own.getsockname()[1]}'

        text = PARAMETERS.with_name('airfield_onvif_site.yaml').read_text()
        (folder / 'site.yaml').write_text(re.sub(r'127\.0\.0\.1:\d+', free, text))
    return folder / 'site.yaml'
