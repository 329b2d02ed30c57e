"""A loop on a yard with zones, whose targets are reported by hand."""

import numpy as np

from foa_ros import Loop, Mount, Site, Zone

EPOCH = 1.8e9
MASTS = {'a': (0, -40, 5), 'b': (40, 0, 5), 'c': (0, 40, 5), 'd': (-40, 0, 5)}
STORE = Zone('store', [(10, -20), (30, -20), (30, 20), (10, 20)], priority=5)
ROAD = Zone('road', [(-60, -30), (60, -30), (60, -22), (-60, -22)], ignore=True)


class Yard:
    def __init__(self, cameras='abcd', zones=(STORE, ROAD), site=None, **parameters):
        site = site or Site([Mount(name, MASTS[name]) for name in cameras], zones=zones)
        self.loop, self.tick = Loop(site, **{'tracker': False} | parameters), 0
        self.events, self.commands = [], {}

    @property
    def time(self):
        return self.tick / 10

    def run(self, seconds, errors=None, priorities=None, **targets):
        """A target is a place, or gives one for the seconds since now. Returns the new events."""
        count = len(self.events)
        for tick in range(round(10 * seconds)):
            places = [at(tick / 10) if callable(at) else at for at in targets.values()]
            now, self.tick = EPOCH + self.time, self.tick + 1
            rows = np.array([(*at, 0.0)[:3] for at in places]).reshape(-1, 3)
            self.loop.add_detections(now, rows, list(targets), errors, priorities=priorities)
            self.step = self.loop.step(now)
            self.events += self.step.events
            self.commands |= self.step.commands
        return self.events[count:]

    def answer(self, **targets):
        (event,) = (event for event in self.run(0.1, **targets) if event.kind == 'order')
        return event


def told(events):
    return [event.message for event in events]
