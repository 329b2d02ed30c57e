from glob import glob

from setuptools import find_packages, setup

PLOT = ['matplotlib>=3.5']
BAGS = ['rosbags>=0.11', 'lz4', 'backports.zstd; python_version < "3.14"']
TERRAIN, FORMATS = ['rasterio>=1.2'], ['openpyxl>=3.0', 'defusedxml>=0.7']
ONVIF, CONSOLE = ['defusedxml>=0.7'], ['aiohttp>=3.8', 'XStatic-Leaflet>=1.9,<2']

setup(
    name='foa_ros',
    version='0.2.0',
    description='Decide which two pan-tilt cameras watch which target',
    license='Apache-2.0',
    python_requires='>=3.10',
    packages=find_packages(include=['foa_ros', 'foa_ros.*']),
    package_data={'foa_ros': ['py.typed'], 'foa_ros.console': ['page/*']},
    data_files=[
        ('share/ament_index/resource_index/packages', ['resource/foa_ros']),
        ('share/foa_ros', ['package.xml']),
        ('share/foa_ros/launch', glob('launch/*.launch.py')),
        ('share/foa_ros/config', glob('config/*')),
    ],
    install_requires=[
        'numpy>=1.21',
        'scipy>=1.8',
        'PyYAML>=5.4',
        'pyproj>=3.3',
        'transforms3d>=0.3.1',
        'python-dateutil>=2.8',
        'Pillow>=9.0',
    ],
    extras_require={
        # Only for machines without ROS: these wheels would shadow an installed one.
        'ros': ['ros-rclpy[fastrtps]', 'ros-common-interfaces'],
        'plot': PLOT,
        'bags': BAGS,
        'terrain': TERRAIN,
        'formats': FORMATS,
        'onvif': ONVIF,
        'console': CONSOLE,
        'test': [
            *PLOT,
            *BAGS,
            *TERRAIN,
            *FORMATS,
            *ONVIF,
            *CONSOLE,
            'opencv-python-headless',
            'hypothesis',
            'playwright',
            'pytest',
            'pytest-xdist',
        ],
        'lint': ['mypy', 'ruff', 'types-PyYAML'],
        'bench': [*PLOT, *TERRAIN, *CONSOLE, 'playwright', 'nrl-tracker', 'ortools', 'stonesoup'],
    },
    entry_points={
        'console_scripts': [
            'assigner_node = foa_ros.nodes.main:assigner_node',
            'console_node = foa_ros.nodes.main:console_node',
            'onvif_node = foa_ros.nodes.main:onvif_node',
            'sim_node = foa_ros.nodes.main:sim_node',
            'tracker_node = foa_ros.nodes.main:tracker_node',
            'gazebo_cue_node = foa_ros.nodes.main:gazebo_cue_node',
            'gazebo_relay_node = foa_ros.nodes.main:gazebo_relay_node',
            'triangulator_node = foa_ros.nodes.main:triangulator_node',
            'foa = foa_ros.cli.main:main',
        ]
    },
)
