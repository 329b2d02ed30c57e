"""Who looks where: the loop, the assigner and its heads, without ROS.

Other folders use the names below, and nothing else of what is in here.
"""

from foa_ros.control.assigner import Assigner
from foa_ros.control.attention import FIRST
from foa_ros.control.bounding import EFFORT, BoundProver
from foa_ros.control.heads.head import Command
from foa_ros.control.heads.steering import HeadState
from foa_ros.control.health import gap_figures
from foa_ros.control.loop import Loop, Step
from foa_ros.control.orders import priority_of
from foa_ros.control.overview import ShownCameras, ShownTargets
from foa_ros.control.plan import Decision, Plan
from foa_ros.control.replaying import Summary, replay
from foa_ros.control.settings import AssignerSettings
