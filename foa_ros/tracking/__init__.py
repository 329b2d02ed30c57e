"""Where targets are: estimation, without ROS and without the solver.

Other folders use the names below, and nothing else of what is in here.
"""

from foa_ros.tracking.cue_tracker import CueTracker, Motion, Present
from foa_ros.tracking.intake import Intake, checked_time
from foa_ros.tracking.playback import NODE_TICK, Paths, paths_of, play
from foa_ros.tracking.points.detections import usable_priorities
from foa_ros.tracking.settings import TargetSettings, TrackerSettings, TriangulatorSettings
from foa_ros.tracking.tracker import TRACKS_PERIOD, Estimate, Tracker
