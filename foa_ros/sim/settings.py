"""The settings of a simulation, which are also its node's parameters."""

from dataclasses import dataclass

import numpy as np

from foa_ros.model.scene import DEFAULT_BEARING_NOISE
from foa_ros.model.settings import Settings, flag, keyword_only, names, one_of, real, text, whole
from foa_ros.model.site import Mount
from foa_ros.sim.layouts import LAYOUTS

OUTPUTS = ('labelled', 'unlabelled', 'pixels')
# What cannot change once a simulation runs.
READ_ONLY = (
    *('scene', 'targets', 'cameras', 'seed', 'speed', 'lifetime', 'tracks', 'site', 'rate'),
    *(
        'output',
        'mount_error',
        'turn_acceleration',
        'latched_joints',
        'located_within',
        'located_for',
        'located_on_floor',
    ),
)
# The faults that take a list of cameras.
OF_CAMERAS = (
    *('failed_cameras', 'silent_cameras', 'blind_cameras', 'frozen_cameras', 'swapped_cameras'),
    *('stopped_joints', 'goals_as_joints', 'knocked_cameras'),
)


@dataclass(frozen=True)
class SimSettings(Settings):
    scene: str = one_of('equidistant', 'Where the cameras stand and the targets roam.', LAYOUTS)
    targets: int = whole(8, 'The most targets at once.', high=5000)
    cameras: int = whole(0, 'How many cameras; 0 gives two for each target.', high=20_000)
    seed: int = whole(0, 'Seeds the scene, the motion and the noise.')
    speed: float = real(1.5, 'Metres a second that a target walks.', high=1e3)
    lifetime: float = real(60.0, 'Mean seconds that a target stays; 0 is for ever.')
    tracks: str = text('', 'Path of a table of tracks to play in a loop, in place of the crowd.')
    site: str = text('', "Path of a site file whose fixed cameras and walls replace the scene's.")
    rate: float = real(10.0, 'Steps a second.', low=0.01, high=1000.0)
    frame_id: str = text('map', 'The frame of the poses and the targets.')
    turn_rate: float = real(2.0, 'Radians a second at which a camera pans and tilts.', low=1e-6)
    field_of_view: float = real(0.5, 'Radians across the cone that a camera sees.', high=2 * np.pi)
    bearing_noise: float = real(DEFAULT_BEARING_NOISE, 'Radians of noise on a bearing.', high=1.0)
    failed_cameras: tuple[str, ...] = names('Cameras that report neither a pose nor a bearing.')
    look_around: bool = flag(False, 'Idle cameras sweep, and report every target in their view.')
    report_all: bool = flag(False, 'A camera reports every target in view, not only its own.')
    output: str = one_of(
        'labelled', 'What cameras report: labelled, unlabelled or pixels.', OUTPUTS
    )
    stagger: bool = flag(False, "Each camera's shutter has a phase of its own within a step.")
    bearing_delay: float = real(0.0, 'Seconds by which bearings and images are late.', high=60.0)
    detection_probability: float = real(1.0, 'The chance that a target in view is found.', high=1.0)
    false_detections: float = real(0.0, 'The chance of a false detection in a frame.', high=1.0)
    mount_error: float = real(0.0, 'Radians by which mounts are off: σ about each axis.', high=1.0)
    head_acceleration: float = real(0.0, 'Radians a second squared; 0 is unlimited.')
    head_latency: float = real(0.0, 'Seconds from a joint command to motion.', high=60.0)
    joint_rate: float = real(0.0, 'Joint states a second; 0 gives one in each step.', high=200.0)
    turn_acceleration: float = real(
        0.0, 'm/s² of targets that go between waypoints; with 0 they wander.'
    )
    cue: bool = flag(True, 'False leaves out `target_points`.')
    cue_rate: float = real(0.0, 'Cues a second; 0 gives one in each step.', high=1000.0)
    cue_noise: float = real(0.0, 'Metres by which the cue is off: σ on each axis.', high=1e6)
    cue_delay: float = real(0.0, 'Seconds by which the cue is late.', high=60.0)
    cue_duration: float = real(0.0, 'Seconds after which the cue ends; 0 is never.')
    image_width: int = whole(0, 'Pixels that `field_of_view` spans; 0 is a cone.', high=10**5)
    image_height: int = whole(720, 'Pixels, with `image_width`.', low=1, high=10**5)
    target_height: float = real(0.0, 'Metres; with it, pixels come with boxes.', high=1e4)
    target_width: float = real(0.0, 'Metres; 0 takes the height.', high=1e4)
    least_pixels: float = real(0.0, 'The height in an image below which no target is found.')
    clear_pixels: float = real(0.0, 'The height from which `detection_probability` holds in full.')
    occlusion: bool = flag(False, 'A nearer target hides one whose box it covers by half.')
    clip_margin: float = real(0.0, 'Pixels short of the border at which boxes end.', high=100.0)
    clutter: int = whole(0, 'False detections without a label in every frame.', high=150)
    silent_cameras: tuple[str, ...] = names('Cameras that send nothing but their poses.')
    blind_cameras: tuple[str, ...] = names('Cameras that find no target, as in fog.')
    frozen_cameras: tuple[str, ...] = names('Cameras that repeat their last image, newly stamped.')
    swapped_cameras: tuple[str, ...] = names("Each sends its frames under the next one's name.")
    stopped_joints: tuple[str, ...] = names('Heads that turn on, and send no joint states.')
    goals_as_joints: tuple[str, ...] = names('Heads that report their command as their position.')
    latched_joints: bool = flag(False, "Joint states are transient local, as ros2_control's are.")
    stalled: bool = flag(False, 'All reports are held back, and come at once when this ends.')
    located_within: float = real(0.5, 'Metres from the truth up to which a fix scores.', 1e-6)
    located_for: float = real(0.6, 'Seconds for which a fix scores.', 1e-3, 10.0)
    knocked_cameras: tuple[str, ...] = keyword_only(names('Cameras whose view is off by `knock`.'))
    knock: float = keyword_only(real(0.0175, 'Radians, each in a direction of its own.', high=1.0))
    robot_speed: float = keyword_only(real(0.8, 'Metres a second, in the scene `robots`.', high=50))
    pose_error: float = keyword_only(real(0.0, "Metres: σ of a robot's x and y.", high=100.0))
    heading_error: float = keyword_only(real(0.0, "Radians: σ of a robot's heading.", high=1.0))
    pose_drift: float = keyword_only(real(30.0, 'Seconds over which those errors drift.', 0.1))
    pose_jump: float = keyword_only(real(10.0, 'Mean seconds until they are new; 0 is never.'))
    states_covariance: bool = keyword_only(flag(True, 'False has robots state zeros.'))
    sway: float = keyword_only(real(0.0, 'Radians: σ of unreported roll and pitch.', high=1.0))
    height_spread: float = keyword_only(real(0.0, 'σ of heights, as a share.', high=0.3))
    box_wander: float = keyword_only(real(0.0, "Metres: σ of a box's centre and size.", high=10))
    located_on_floor: bool = keyword_only(flag(False, "A fix's height does not count."))

    def latency_of(self, mount: Mount) -> float:
        return self.head_latency if mount.latency is None else mount.latency
