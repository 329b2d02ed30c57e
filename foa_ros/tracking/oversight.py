"""The tracker's care of its cameras: health and calibration, which inform each other."""

from collections.abc import Iterable

from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.placement import with_lost
from foa_ros.fleet.rays import Frame
from foa_ros.model import camera_states
from foa_ros.model.camera_states import Health
from foa_ros.model.observations import Watching
from foa_ros.tracking.calibration.calibrator import Calibrator, Doubted
from foa_ros.tracking.cameras.expected import Expected
from foa_ros.tracking.cameras.health import CameraHealth
from foa_ros.tracking.points.point_association import PointAssociation
from foa_ros.tracking.rays.association import RayAssociation
from foa_ros.tracking.state.track_table import TrackTable

_DISAGREEMENTS = 'misfits', 'never_meets'


class Oversight:
    def __init__(self, fleet: Fleet, table: TrackTable, points: PointAssociation) -> None:
        self._fleet, self._table, self._points = fleet, table, points
        self.health = CameraHealth(fleet)
        self.calibrator = Calibrator(fleet, table.settings, table.numbering)
        self._expected = Expected(fleet, self.health)
        self._watching = Watching({}), 0.0

    def watch(self, watching: Watching, until: float) -> None:
        self._watching = watching, until

    def calibrate(self, now: float) -> None:
        """Before rays are cast, so that each round's have the same corrections."""
        for track, detection in self._table.take_detections():
            self.calibrator.evidence.add_detection(track, detection)
        unsteady = [camera for camera, why in self.health.causes.items() if why == 'unsteady']
        self._heed(self.calibrator.advance(now, unsteady))

    def screen(self, frames: Iterable[Frame], now: float) -> list[Frame]:
        """The rays of a robot that is lost would fit any track, so they count as a last resort."""
        lost = self._fleet.lost
        kept = self.health.screen(frames, self._table.tracks.values(), self.calibrator.untried, now)
        if lost and not lost.issuperset(self._fleet.table.placed()[0]):
            return [frame for frame in kept if frame.camera not in lost or not frame.is_survey]
        return kept

    def judge(self, rays: RayAssociation, caster: RayCaster, now: float) -> None:
        settings, table, (watching, until) = self._table.settings, self._table, self._watching
        watched = {c: table.by_name[t] for c, t in watching.targets.items() if t in table.by_name}
        self._expected.watch(watched if now < until else {}, now, settings.max_speed)
        tracks, since = list(table.tracks.values()), now - settings.window
        self._expected.find_overdue(caster, tracks, now, settings.max_speed)
        has_fixes = any(track.is_confirmed and len(track.rays) > 1 for track in tracks)
        self.health.judge([ray.camera for ray in rays.initiation.sightings(since)], has_fixes, now)
        # Each camera may have a stump of its own that it takes for a target.
        moving = [] if has_fixes else rays.initiation.sightings(since, must_move=True)
        for own in [*rays.labelled.take_skew(), moving]:
            unmet = [ray for ray in own if self.health.causes.get(ray.camera) in _DISAGREEMENTS]
            self._heed(self.calibrator.try_to_meet(unmet, now))

    def report(self, now: float) -> Health:
        cameras = dict(self.health.report(self._table.tracks.values(), now).cameras)
        causes = self._causes()
        for camera, (_, learnt) in self.calibrator.progress.told.items():
            if own := cameras.get(camera):
                cameras[camera] = own._replace(cause=causes.get(camera, ''), learnt=learnt)
        return Health(cameras)

    def warnings(self) -> list[str]:
        return camera_states.warnings(self._causes()) + self.calibrator.memory.warnings

    def _causes(self) -> dict[str, str]:
        told = self.calibrator.progress.told if self.calibrator.settings.self_calibrate else {}
        away = self._fleet.table.away
        causes = {camera: why for camera, (why, _) in told.items() if why and camera not in away}
        return with_lost(causes | self.health.causes, self._fleet.lost)

    def _heed(self, doubted: Doubted | None) -> None:
        if doubted:
            self.health.excuse(doubted.excused)
        if doubted and doubted.are_all:
            self._points.disown_rays()
