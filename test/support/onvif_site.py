"""config/airfield_onvif_site.yaml on ports that are free."""

import os
import re
import socket
from contextlib import ExitStack

from scripts.rig import PARAMETERS

VARIABLE = 'FOA_CAMERA_PASSWORD'


def airfield_on_free_ports(folder):
    """Each process has an address of its own, so that no other takes the ports meanwhile."""
    host = f'127.3.{os.getpid() // 250 % 250}.{os.getpid() % 250 + 1}'
    with ExitStack() as held:

        def free(_):
            own = held.enter_context(socket.socket())
            own.bind((host, 0))
            return f'{host}:{own.getsockname()[1]}'

        text = PARAMETERS.with_name('airfield_onvif_site.yaml').read_text()
        (folder / 'site.yaml').write_text(re.sub(r'127\.0\.0\.1:\d+', free, text))
    return folder / 'site.yaml'
