"""Keep DDS traffic on this machine."""

import os


def stay_on_loopback(domain: int) -> None:
    """For this process and its children. Call it before ROS starts."""
    for name in ('ROS_STATIC_PEERS', 'ROS_DISCOVERY_SERVER', 'CYCLONEDDS_URI'):
        os.environ.pop(name, None)
    for name in ('FASTRTPS_DEFAULT_PROFILES_FILE', 'FASTDDS_DEFAULT_PROFILES_FILE'):
        os.environ.pop(name, None)
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    os.environ['ROS_DOMAIN_ID'] = str(domain)
    if os.environ.get('ROS_DISTRO') == 'humble':
        os.environ['ROS_LOCALHOST_ONLY'] = '1'


def own_domain() -> int:
    """Not the default domain, and seldom that of another run on this machine."""
    return 20 + os.getpid() % 80
