"""When a message was measured, on our own clock, whatever its source's clock says."""

from collections import deque
from collections.abc import Hashable

from foa_ros.model.faults import CLOCK_OFFSET, Faults

_OTHER_EPOCH = 60.0  # an offset this large is a bag or a simulator, whose sources share one clock
_SAMPLES = 25
_STEADY = 0.01  # a smaller change of an offset is jitter, and would only shake the tracks
_STRIKES = 3  # impossible stamps in a row that mean that the source's clock has stepped
_CATCHING_UP = 0.2  # share of its stamps' advance by which the lag of a backlog shrinks, at least
_FROZEN = 0.3  # seconds for which one stamp may be reused
_SAME_HOST = 0.3  # seconds of offset that a delay could hide
_MAX_SOURCES = 100_000


class _Clock:
    def __init__(self) -> None:
        self.lags: deque[float] = deque(maxlen=_SAMPLES)
        self.offset = self.doubt = self.since = 0.0
        self.stamp = self.strikes = 0
        self.struck = 0, 0.0  # the stamp and the lag of the first strike


class Clocks:
    """A stamp up to `max_delay` in the past is believed. Other clocks get an estimated offset.

    Arrival alone cannot tell an offset from a delay, so such a source is taken to be as late as the
    believed sources of its kind.
    """

    def __init__(self, faults: Faults) -> None:
        self._faults = faults
        self.ahead = 0.03  # seconds in the future that are believed; a simulated clock needs more
        self._clocks: dict[tuple[str, Hashable], _Clock] = {}
        self._usual_lags: dict[str, float] = {}
        self._epoch = 0.0  # the offset that the sources of another epoch share
        self._last_believed, self._has_offsets = -float('inf'), False

    def age(
        self, kind: str, source: Hashable, stamp: int, arrival: float, max_delay: float
    ) -> tuple[float, float] | None:
        """Seconds from measurement to arrival, and their doubt; None for a stray stamp."""
        if stamp == 0 or arrival == 0:  # a simulated clock is 0 until it is first heard
            return 0.0, 0.0
        lag = arrival - stamp / 1e9
        if (clock := self._clocks.get((kind, source))) is None:
            if len(self._clocks) >= _MAX_SOURCES:
                self._clocks.clear()
            clock = self._clocks[kind, source] = _Clock()
        is_new = stamp != clock.stamp
        if is_new:
            clock.stamp, clock.since = stamp, arrival
        elif arrival - clock.since > _FROZEN:
            self._faults.add(CLOCK_OFFSET, f'the stamps of {kind} {source!r} stand still: ignored')
            return 0.0, 0.0
        if (
            self._has_offsets
            and kind == 'camera'
            and (known := self._own_host(source, lag, max_delay))
        ):
            return known
        if not clock.offset and -self.ahead <= lag <= max_delay:
            clock.lags.append(lag)
            clock.strikes, self._last_believed = 0, arrival
            usual = self._usual_lags.get(kind, lag)
            self._usual_lags[kind] = usual + 0.05 * (lag - usual)
            return lag, 0.0
        if is_new:
            self._estimate(clock, kind, lag, max_delay)
            self._has_offsets |= bool(clock.offset)
        if clock.strikes:
            return None
        if not clock.offset:
            return lag, 0.0
        way = 'behind' if clock.offset > 0 else 'ahead'
        detail = f'the clock of {kind} {source!r} is about {abs(clock.offset):.2f} s {way}'
        self._faults.add(CLOCK_OFFSET, f'{detail}: corrected by the times of arrival')
        is_shared = clock.offset == self._epoch and self._only_other_epoch(arrival)
        clock.doubt = 0.0 if is_shared else _STEADY + abs(self._usual_lags.get(kind, 0.0)) / 2
        return lag - clock.offset, clock.doubt

    def stamp_of(self, seconds: float) -> int:
        """The stamp for output: by our clock, unless every source lives in another epoch."""
        offset = self._epoch if self._only_other_epoch(seconds) else 0.0
        return max(round((seconds - offset) * 1e9), 0)

    def _own_host(
        self, camera: Hashable, lag: float, max_delay: float
    ) -> tuple[float, float] | None:
        """A camera's images likely share the clock of its pose or joints, which are more prompt."""
        for kind in ('pose', 'joints'):
            if (host := self._clocks.get((kind, camera))) and host.offset:
                is_plausible = -self.ahead <= lag - host.offset <= max_delay
                is_believable = -self.ahead <= lag <= max_delay and abs(host.offset) > _SAME_HOST
                if is_plausible and not is_believable:
                    return lag - host.offset, host.doubt
        return None

    def _only_other_epoch(self, now: float) -> bool:
        return abs(now - self._last_believed) > _OTHER_EPOCH

    def _estimate(self, clock: _Clock, kind: str, lag: float, max_delay: float) -> None:
        is_possible = -0.25 <= lag - clock.offset <= max_delay
        clock.strikes = 0 if is_possible or not clock.lags else clock.strikes + 1
        # A clock that has stepped keeps its lag. A backlog comes faster than it was stamped.
        stamp, first = clock.struck
        is_backlog = first - lag > _CATCHING_UP * abs(clock.stamp - stamp) / 1e9
        if clock.strikes == 1 or (clock.strikes and is_backlog and lag > clock.offset):
            clock.strikes, clock.struck = 1, (clock.stamp, lag)
        # An offset that rests on one stamp may be that stamp's fault.
        if clock.strikes >= (1 if clock.offset and len(clock.lags) == 1 else _STRIKES):
            clock.lags.clear()
            clock.strikes = 0
        if clock.strikes:
            return
        clock.lags.append(lag)
        # Delays only add, so the quickest messages tell most; the very quickest may be a stray.
        least = sorted(clock.lags)[len(clock.lags) // 5]
        offset = least - self._usual_lags.get(kind, 0.0)
        if -self.ahead <= least <= max_delay:
            clock.offset = 0.0
        elif abs(offset) > _OTHER_EPOCH:
            if not -0.25 <= offset - self._epoch <= max_delay:
                self._epoch = offset
            clock.offset = self._epoch
        elif abs(offset - clock.offset) > _STEADY:
            clock.offset = offset
