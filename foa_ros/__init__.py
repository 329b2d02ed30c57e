"""Decide which two pan-tilt cameras watch which target, so that all are located precisely."""

from foa_ros.algorithms.paper.orthogonal import orthogonal_assignment
from foa_ros.algorithms.solve import ALGORITHMS, solve
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.result import Result
from foa_ros.model.scene import Cameras, Scene, Targets

__all__ = [
    'ALGORITHMS',
    'OBJECTIVES',
    'Cameras',
    'Result',
    'Scene',
    'Targets',
    'orthogonal_assignment',
    'solve',
]
