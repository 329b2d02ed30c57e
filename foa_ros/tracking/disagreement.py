"""Name the cameras whose bearings keep disagreeing with the others', as a tilted mount's do."""

_MEMORY = 50  # bearings
_LEAST_SAMPLES = 30
_TOO_OFTEN = 0.5
_MAX_NAMED = 5


class Disagreement:
    def __init__(self) -> None:
        self._shares: dict[str, tuple[float, int]] = {}

    def note(self, camera: str, disagrees: bool) -> None:
        share, count = self._shares.get(camera, (0.0, 0))
        count = min(count + 1, _MEMORY)
        self._shares[camera] = share + (disagrees - share) / count, count

    def cameras(self) -> list[str]:
        return sorted(
            camera
            for camera, (share, count) in self._shares.items()
            if count >= _LEAST_SAMPLES and share > _TOO_OFTEN
        )

    def warnings(self) -> list[str]:
        if not (cameras := self.cameras()):
            return []
        named = ', '.join(cameras[:_MAX_NAMED]) + (', ...' if len(cameras) > _MAX_NAMED else '')
        return [
            f'the bearings of {named} keep disagreeing with the others: check bearing_noise, or '
            'record a bag and run `foa calibrate`'
        ]
