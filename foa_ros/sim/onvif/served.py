"""The cameras of a site that have `onvif`, each served as its entry describes it."""

from collections.abc import Callable
from contextlib import ExitStack
from time import time
from urllib.parse import urlsplit

import numpy as np
from scipy.interpolate import PchipInterpolator

from foa_ros.model.addresses import loopback_address
from foa_ros.model.names import first_few
from foa_ros.model.onvif import Onvif, password_of
from foa_ros.model.site import Mount, Span
from foa_ros.model.zoom import level_of, view_at
from foa_ros.sim.onvif.camera import SimulatedCamera
from foa_ros.sim.onvif.descriptions import PROFILE
from foa_ros.sim.onvif.quirks import Quirks
from foa_ros.sim.onvif.unit import Scales
from foa_ros.sim.settings import SimSettings
from foa_ros.sim.simulation import Simulation

_ZOOMS = np.linspace(0, 1, 2001)


def can_serve(onvif: Onvif) -> bool:
    url = urlsplit(onvif.url)
    is_plain = url.scheme == 'http' and onvif.service_port in (None, url.port or 80)
    return is_plain and loopback_address(url.hostname or '') is not None


def camera_of(
    mount: Mount, settings: SimSettings, clock: Callable[[], float] = time
) -> SimulatedCamera:
    """The camera for which this entry is right. Its date is always the machine's."""
    onvif = mount.onvif
    assert onvif
    quirks = Quirks(
        authentication='both' if onvif.user else 'none',
        has_degrees=not (onvif.pan_span or onvif.tilt_span),
        position_step=max(onvif.step),
        position_delay=onvif.report_delay,
    )
    signs, offsets = mount.joints.signs, mount.joints.offsets

    def angles(span: Span | None, joint: int, way: int) -> Span | None:
        if span is None:
            return None
        first, last = (signs[joint] * (way * end - offsets[joint]) for end in span)
        return first, last

    ends = angles(onvif.pan_span, 0, -1), angles(onvif.tilt_span, 1, 1)
    return SimulatedCamera(
        mount,
        quirks,
        user=onvif.user or '',
        password=password_of(onvif),
        url=onvif.url,
        profile=onvif.profile or PROFILE,
        clock=clock,
        calendar=time,
        settings=settings,
        scales=Scales(*ends, _lens(onvif.zoom_table) if onvif.zoom_table else None),
    )


def _lens(table: tuple[Span, ...]) -> Callable[[float], float]:
    """A smooth curve through the rows."""
    zooms, views = np.transpose(table)
    curve = view_at(PchipInterpolator(zooms, level_of(views))(np.clip(_ZOOMS, *zooms[[0, -1]])))
    return lambda zoom: float(np.interp(zoom, _ZOOMS, curve))


class ServedCameras:
    """Their motors take the place of the simulation's. `clock` gives the simulation's time.

    The other cameras with `onvif` stay plain heads, and `warning` says so.
    """

    def __init__(self, simulation: Simulation, clock: Callable[[], float]) -> None:
        self.cameras: dict[str, SimulatedCamera] = {}
        self._dead: set[str] = set()
        self._followed: SimSettings | None = None
        with ExitStack() as opened:
            for place, mount in enumerate(simulation.mounts):
                if not (mount.onvif and can_serve(mount.onvif)):
                    continue
                try:
                    camera = opened.enter_context(camera_of(mount, simulation.settings, clock))
                except ValueError as error:
                    raise ValueError(f'camera {mount.id!r}: {error}') from None
                self.cameras[mount.id] = camera
                simulation.heads.driven[place] = camera.unit.motors
                if camera.unit.has_zoom:
                    simulation.lenses.motors[place] = camera.unit.zoom_motor
            self.close = opened.pop_all().close
        others = [m.id for m in simulation.mounts if m.onvif and m.id not in self.cameras]
        self.warning = (
            f'simulated as plain heads, since only http on one port of loopback is served: '
            f'{first_few(others)}; run no onvif_node beside this, or it turns the real cameras'
        ) * bool(others)

    def follow(self, settings: SimSettings) -> None:
        """Give the cameras the faults that the settings name."""
        if settings is self._followed:
            return
        dead = {*settings.failed_cameras, *settings.silent_cameras}
        for name, camera in self.cameras.items():
            position = 'goal' if name in settings.goals_as_joints else 'true'
            camera.change(position='none' if name in settings.stopped_joints else position)
            if name in dead - self._dead:
                camera.die()
            elif name in self._dead - dead:
                camera.reboot()
        self._dead, self._followed = dead, settings
