"""Name the cameras whose bearings keep disagreeing with the others', as a tilted mount's do."""

from foa_ros.model.names import first_few

_MEMORY = 50  # bearings
_LEAST_SAMPLES = 30
_TOO_OFTEN = 0.5
_PATIENCE = 10.0  # seconds for which cameras may see something, and locate nothing


class Disagreement:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self._shares: dict[str, tuple[float, int]] = {}
        self._unmet: set[str] = set()
        self._unmet_since = float('inf')

    def note(self, camera: str, disagrees: bool) -> None:
        share, count = self._shares.get(camera, (0.0, 0))
        count = min(count + 1, _MEMORY)
        self._shares[camera] = share + (disagrees - share) / count, count

    def note_unmet(self, cameras: set[str], now: float) -> None:
        """`cameras` keep seeing something while no target at all is located."""
        self._unmet_since = now if len(cameras) < 2 else min(self._unmet_since, now)
        self._unmet = cameras if now - self._unmet_since > _PATIENCE else set()

    def cameras(self) -> list[str]:
        return sorted(
            camera
            for camera, (share, count) in self._shares.items()
            if count >= _LEAST_SAMPLES and share > _TOO_OFTEN
        )

    def warnings(self) -> list[str]:
        advice = 'check bearing_noise, or record a bag and run `foa calibrate`'
        if cameras := self.cameras():
            named = first_few(cameras)
            return [f'the bearings of {named} keep disagreeing with the others: {advice}']
        if self._unmet:
            named = first_few(sorted(self._unmet))
            return [f'the bearings of {named} never meet: if they share targets, {advice}']
        return []
