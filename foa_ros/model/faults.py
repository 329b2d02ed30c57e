"""Count what was wrong with the input, and tell of each kind without flooding a log."""

from collections import Counter
from threading import Lock

_QUIET_SECONDS = 10.0
_MAX_DETAIL = 300

BAD_DETECTION = 'bad_detections'
BAD_POSE = 'bad_camera_poses'
BAD_BEARING = 'bad_bearings'
MENDED = 'mended_values'
REFUSED = 'refused_messages'
ASSUMED_FRAME = 'assumed_frames'
CLOCK_JUMP = 'clock_jumps'
FAILED_SOLVE = 'failed_solves'
FAILED_UPDATE = 'failed_updates'
FAILED_DRAWING = 'failed_drawings'
DROPPED = 'dropped_messages'
CLOCK_OFFSET = 'corrected_stamps'
STRAY_STAMP = 'stray_stamps'
BAD_JOINTS = 'bad_joint_states'
BAD_IMAGE = 'bad_images'
CUT_BOX = 'cut_boxes'
ODD_HEIGHT = 'odd_heights'
DOUBTED = 'doubted_detections'
BAD_STATE_FILE = 'bad_state_files'
UNFOLLOWED = 'unfollowed_orders'
UNKNOWN_CAMERA = 'rays_without_camera_pose'
PARALLEL = 'parallel_rays'
BEHIND = 'rays_meeting_behind'
TOO_NEAR = 'rays_meeting_too_near'
SKEW = 'rays_not_meeting'
AMBIGUOUS = 'ambiguous_rays'
OUTLIER = 'outlying_rays'
UNPAIRED = 'unpaired_rays'


class Faults:
    """Safe to share between threads."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._counts: Counter[str] = Counter()
        self._untold: dict[str, str] = {}
        self._told_at: dict[str, float] = {}
        self._recent: dict[str, str] = {}

    def add(self, kind: str, detail: str, count: int = 1) -> None:
        if count:
            with self._lock:
                self._counts[kind] += int(count)
                self._untold[kind] = self._recent[kind] = detail[:_MAX_DETAIL]

    def counts(self) -> dict[str, int]:
        with self._lock:
            return dict(self._counts)

    def take_recent(self) -> dict[str, str]:
        """The last detail of each kind that occurred since the last call."""
        with self._lock:
            recent, self._recent = self._recent, {}
        return recent

    def take_log_lines(self, now: float) -> list[str]:
        """At most one line for each kind in ten seconds."""
        with self._lock:
            due = [
                kind
                for kind in self._untold
                if kind not in self._told_at or now - self._told_at[kind] >= _QUIET_SECONDS
            ]
            self._told_at.update(dict.fromkeys(due, now))
            return [f'{self._untold.pop(kind)} ({kind}: {self._counts[kind]})' for kind in due]
