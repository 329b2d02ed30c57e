"""All that `foa_ros` exports."""

from foa_ros.algorithms.paper.orthogonal import orthogonal_assignment
from foa_ros.algorithms.solve import ALGORITHMS, solve
from foa_ros.control import Command, Decision, Loop, Step
from foa_ros.files.places.buildings_file import load_buildings
from foa_ros.files.places.map_file import load_map
from foa_ros.files.places.terrain_file import load_terrain
from foa_ros.files.sites.scene_file import load_site
from foa_ros.fleet.lens import Lens
from foa_ros.model.events import Event
from foa_ros.model.objectives import OBJECTIVES
from foa_ros.model.observations import Tracks
from foa_ros.model.obstacles.base import Obstacle
from foa_ros.model.obstacles.occupancy import OccupancyMap
from foa_ros.model.obstacles.terrain import Terrain
from foa_ros.model.obstacles.walls import Buildings, Walls
from foa_ros.model.onvif import Onvif
from foa_ros.model.result import Result
from foa_ros.model.scene import Cameras, Scene, Targets
from foa_ros.model.site import Joints, Mount, Site
from foa_ros.model.zones import Zone
from foa_ros.tracking import Tracker, TrackerSettings

__all__ = [
    'ALGORITHMS',
    'OBJECTIVES',
    'Buildings',
    'Cameras',
    'Command',
    'Decision',
    'Event',
    'Joints',
    'Lens',
    'Loop',
    'Mount',
    'Obstacle',
    'OccupancyMap',
    'Onvif',
    'Result',
    'Scene',
    'Site',
    'Step',
    'Targets',
    'Terrain',
    'Tracker',
    'TrackerSettings',
    'Tracks',
    'Walls',
    'Zone',
    'load_buildings',
    'load_map',
    'load_site',
    'load_terrain',
    'orthogonal_assignment',
    'solve',
]
