"""One camera, from its messages to its rays."""

from foa_ros import Site, TrackerSettings
from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.fleet import Fleet
from foa_ros.model.faults import Faults
from foa_ros.model.observations import JointPositions, TimedInput
from foa_ros.model.site import Mount
from support.masts import EPOCH, stamp


class Camera:
    def __init__(self, rules=None, **mount):
        self.faults, self.rules = Faults(), TrackerSettings(**rules or {})
        site = Site((Mount('mast', (0.0, 0.0, 0.0), **mount),))
        self.fleet = Fleet(self.rules, site, self.faults, remembers=True)
        self.caster = RayCaster(self.faults)

    def joints(self, times, pan, tilt=lambda _: 0.0):
        for time in times:
            state = JointPositions(
                ['tilt', 'wheel', 'pan'], [tilt(time), 9.0, pan(time)], stamp(time)
            )
            self.fleet.see(TimedInput(EPOCH + time, state, 'mast'))
        return self

    def rays(self, image, *infos, now=2.0):
        for info in infos:
            self.fleet.see(TimedInput(EPOCH + now, info, 'mast'))
        self.caster.see(TimedInput(EPOCH + now, image, 'mast'), self.fleet)
        frames = self.caster.take(EPOCH + now + 5, self.fleet, self.rules)
        return [ray for frame in frames for ray in frame.rays]

    @property
    def complaint(self):
        (detail,) = self.faults.take_recent().values()
        assert "'mast'" in detail
        return detail
