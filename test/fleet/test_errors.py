"""The slopes of the model of errors, against rays that are cast anew."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from foa_ros import Lens, Mount, Site, TrackerSettings
from foa_ros.fleet.casting import RayCaster
from foa_ros.fleet.errors import SIZE, Bundle, slopes
from foa_ros.fleet.fleet import Fleet
from foa_ros.fleet.mount_angles import changes_of, turn_of
from foa_ros.fleet.standing import Correction
from foa_ros.model.faults import Faults
from foa_ros.model.observations import ImagePoints, JointPositions, Poses, TimedInput
from support.scenes import seeds

LENSES = [
    Lens((1280, 720), 700.0),
    Lens((1280, 720), 700.0, distortion=(-0.25, 0.07)),
    Lens((1280, 720), 500.0, model='equidistant'),
]


def cast(seed, lens, errors):
    """One ray of a head that turns, on a robot that drives and turns."""
    rng, settings = np.random.default_rng(seed), TrackerSettings()
    fleet = Fleet(settings, Site([Mount('c')]), Faults(), remembers=True)
    base, (spin, velocity), rates = (
        Rotation.from_rotvec(rng.normal(size=3)),
        rng.normal(0, 0.3, (2, 3)),
        rng.normal(0, 0.3, 2),
    )
    for time in 9 + np.arange(200) / 100:
        turn, stamp = Rotation.from_rotvec(spin * (time - 10)) * base, round(time * 1e9)
        pose = Poses(velocity[None] * (time - 10), turn.as_quat()[None], 'map', stamp)
        for content in (pose, JointPositions((), (0.4 + rates * (time - 10)).tolist(), stamp)):
            fleet.see(TimedInput(time, content, 'c'))
    own = Rotation.from_rotvec(errors[:3]).as_quat(), errors[3:6], *errors[6:8], 7.0
    caster = RayCaster(fleet.faults, lambda _: Correction(*own, np.exp(errors[8])))
    pixel = rng.uniform((250, 150), (1030, 570), (1, 2))
    caster.see(
        TimedInput(11.0, ImagePoints(pixel, 10_005_000_000, lens=lens.intrinsics), 'c'), fleet
    )
    return Bundle.of(caster.take(11.0, fleet, settings)[0].rays)


@given(seeds, st.sampled_from(LENSES))
def test_the_slopes_are_those_of_casting_under_a_correction(seed, lens):
    ray, velocity = cast(seed, lens, np.zeros(SIZE)), np.array([[3.0, -2, 1]])
    point = ray.origins + 30 * ray.directions
    _, _, by_error = slopes(ray, point, velocity, 7.0)
    for step in 1e-5 * np.eye(SIZE):
        other = cast(seed, lens, step)
        sines = slopes(other, point + (other.times - ray.times) * velocity, velocity, 7.0)[0]
        assert sines / 1e-5 == pytest.approx(by_error @ step / 1e-5, abs=5e-3)


@given(seeds, st.sampled_from(LENSES))
def test_the_slope_by_the_lens_does_not_follow_the_noise_of_a_pixel(seed, lens):
    ray, rest = cast(seed, lens, np.zeros(SIZE)), np.zeros((1, 3))
    noisy = cast(seed, lens, 0.01 * np.eye(SIZE)[8])  # its pixel is nearer to the middle
    point = ray.origins + 30 * ray.directions
    (_, _, true), (sines, _, found) = (slopes(own, point, rest, 0.0) for own in (ray, noisy))
    sizes = np.linalg.norm([true[0, :, 8], found[0, :, 8]], axis=1)
    assert sizes[1] == pytest.approx(sizes[0], abs=0.15 * np.linalg.norm(sines))


@given(seeds)
def test_a_turn_reads_as_the_changes_of_yaw_pitch_and_roll(seed):
    rng = np.random.default_rng(seed)
    angles, changes = rng.uniform(-1, 1, 3) * (3, 1.2, 3), rng.normal(0, 0.03, 3)
    before, after = (Rotation.from_euler('ZYX', own) for own in (angles, angles + changes))
    mount, turn = Mount('c', (0, 0), before.as_quat()), before.inv() * after
    found, by_turn = changes_of(mount, turn.as_rotvec())
    assert found == pytest.approx(changes)
    assert turn_of(mount, changes).as_rotvec() == pytest.approx(turn.as_rotvec())
    further = changes_of(
        mount, (Rotation.from_rotvec(step := rng.normal(0, 1e-6, 3)) * turn).as_rotvec()
    )
    assert further[0] - found == pytest.approx(by_turn @ step, abs=1e-9)
