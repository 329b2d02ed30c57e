"""One camera's lens through time, and how well it is known while it zooms."""

import math
from bisect import bisect_left
from collections import deque
from dataclasses import replace
from operator import attrgetter
from typing import NamedTuple

from foa_ros.fleet.lens import Projection, projection_of
from foa_ros.model.observations import ImagePoints, Intrinsics
from foa_ros.model.site import Mount
from foa_ros.model.zoom import zoom_rate

_KEPT, _VOTES, _STREAM = 200, 9, 2  # reports; images; and repeats in a row
_WAIT, _WAIT_FOR_ZOOM = 0.1, 0.25  # seconds for the report that follows an image
_OUT_OF_STEP = 0.05  # σ in seconds, between a report and the video
_FASTEST, _ROUNDING = 3.0, 0.05  # times a lens's mean rate, and levels: beyond that a report leaps
_WORST = 1.5  # σ of a level, up to which a frame is used


class _Report(NamedTuple):
    stamp: int
    level: float
    lens: Intrinsics
    leap: float = 0.0  # levels by which it may be a goal, or stale
    until: int = 0  # the stamp by which the lens could have made that leap


class LensLog:
    def __init__(self) -> None:
        self._reports: deque[_Report] = deque(maxlen=_KEPT)
        self._is_stream = False  # it repeats itself, so silence does not mean that it rests
        self._repeats = 0
        self._paired: deque[bool] = deque(maxlen=_VOTES)  # which images had a report's very stamp
        self.newest: tuple[float, Intrinsics] | None = None  # when it held, on the timeline

    def add(self, lens: Intrinsics, time: float, mount: Mount) -> None:
        reports, is_calibrated = self._reports, 0 < lens.matrix[0] < math.inf
        if mount.zoom and reports and reports[-1].lens.matrix[0] and not is_calibrated:
            return  # a video driver's, beside that of the head's
        if reports and lens.stamp < reports[-1].stamp:
            reports.clear()
        level = math.log(2 * lens.matrix[0] / (lens.size[0] or 2)) if is_calibrated else 0.0
        report, self.newest = _Report(lens.stamp, level, lens), (time, lens)
        if mount.zoom and reports and reports[-1].lens.matrix[0]:
            self._repeats = self._repeats + 1 if level == reports[-1].level else 0
            self._is_stream |= self._repeats >= _STREAM
            report = _with_leap(report, reports[-1], mount)
        elif mount.zoom:
            reports.clear()
        reports.append(report)

    def is_due(self, image: ImagePoints, lag: float, waited: float, mount: Mount) -> bool:
        """Whether an image should wait for a report. `lag` is what its stamp lacks."""
        if image.lens or not (reports := self._reports):
            return waited < _WAIT and not (image.lens or mount.camera_info)
        is_behind = len(reports) > 1 and 0 < reports[-1].stamp < self._stamp(image, lag, mount)
        return is_behind and waited < (_WAIT_FOR_ZOOM if mount.zoom else _WAIT)

    def of(
        self, image: ImagePoints, lag: float, time: float, mount: Mount
    ) -> tuple[Projection, float]:
        """The lens of an image, and the σ of the log of its focal length."""
        if not mount.zoom:
            self.newest = (time, image.lens) if image.lens else self.newest
            return projection_of(image.lens or self._fixed(image.stamp, mount), mount), 0.0
        if image.lens:
            self.add(replace(image.lens, stamp=image.stamp), time, mount)
        if not self._reports:
            raise ValueError('it has no camera_info, which for a zoom must come on its topic')
        self._paired.append(any(report.stamp == image.stamp for report in reversed(self._reports)))
        near, level, doubt = self._zoomed(self._stamp(image, lag, mount), mount)
        if doubt > _WORST:
            raise ValueError('its camera_info is too old, or leaps faster than zoom_seconds allow')
        return projection_of(near.lens, mount, math.exp(level - near.level)), doubt

    def _stamp(self, image: ImagePoints, lag: float, mount: Mount) -> int:
        """A head's driver stamps its reports by the true time, and a video's by its images."""
        is_own = 2 * sum(self._paired) > len(self._paired) or not (mount.zoom and image.stamp)
        return image.stamp + (0 if is_own else round(lag * 1e9))

    def _fixed(self, stamp: int, mount: Mount) -> Intrinsics:
        """The site's serves where no topic gives one, or its driver is not calibrated."""
        kept: list[Intrinsics | None] = [report.lens for report in self._reports]
        kept = kept or [mount.camera_info]
        earlier = (lens for lens in reversed(kept) if lens and (lens.stamp <= stamp or not stamp))
        if (found := next(earlier, kept[0])) is None:
            raise ValueError('it has no camera_info')
        return found if found.matrix[0] else mount.camera_info or found

    def _zoomed(self, stamp: int, mount: Mount) -> tuple[_Report, float, float]:
        """The nearest report, and the level at that stamp with its σ."""
        assert mount.zoom
        reports, place = self._reports, len(self._reports) - 1
        if stamp and reports[-1].stamp:
            place = min(bisect_left(reports, stamp, key=attrgetter('stamp')), place)
        before, after = reports[max(place - 1, 0)], reports[place]
        step, gap = after.level - before.level, (after.stamp - before.stamp) / 1e9
        inside = min(max(stamp, before.stamp), after.stamp)
        share = (inside - before.stamp) / 1e9 / gap if gap and stamp else 1.0
        near, rate = after if share > 0.5 else before, zoom_rate(mount.zoom, mount.zoom_seconds)
        outside = abs(stamp - inside) / 1e9 if stamp and inside else 0.0
        is_recent = outside <= 2 * gap or not gap
        doubts = (
            step * math.sqrt(share * (1 - share)),  # it may have moved at any time in between
            step * _OUT_OF_STEP / max(gap, _OUT_OF_STEP) * is_recent,
            rate * outside * (self._is_stream or bool(step and is_recent)),
            max(report.leap * (stamp < report.until) for report in (before, after)),
        )
        whole = zoom_rate(mount.zoom, 1.0)
        return near, before.level + share * step, min(math.hypot(*doubts), whole)


def _with_leap(report: _Report, last: _Report, mount: Mount) -> _Report:
    """No lens is that fast, so its driver tells the goal, or has told an old value until now."""
    assert mount.zoom
    rate, step = zoom_rate(mount.zoom, mount.zoom_seconds), abs(report.level - last.level)
    if not last.stamp or step <= _FASTEST * rate * (report.stamp - last.stamp) / 1e9 + _ROUNDING:
        return report._replace(leap=last.leap, until=last.until)
    leap = step + min(rate * max(last.until - report.stamp, 0) / 1e9, last.leap)
    seconds = (mount.latency or 0.0) + min(leap / rate, mount.zoom_seconds)
    return report._replace(leap=leap, until=report.stamp + round(seconds * 1e9))
