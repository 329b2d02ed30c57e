"""The direction of imports, and what package.xml promises."""

import ast
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from foa_ros.messages.inputs import INPUTS, TRANSFORMS

ROOT = Path(__file__).resolve().parents[1]
LAYERS = {
    'model': 0,
    **dict.fromkeys(['algorithms', 'fleet', 'messages'], 1),
    **dict.fromkeys(['files', 'tracking'], 2),
    **dict.fromkeys(['plots', 'sim'], 3),
    **dict.fromkeys(['cli', 'nodes'], 4),
}
ROSDEP_KEYS = {
    **{name: f'python3-{name}' for name in ('numpy', 'scipy', 'yaml', 'pyproj', 'matplotlib')},
    **{name: f'python3-{name}' for name in ('rasterio', 'openpyxl', 'defusedxml')},
    **{name: f'python3-{name}' for name in ('dateutil', 'transforms3d')},
    'PIL': 'python3-pil',
    'tf2_ros': 'tf2_ros_py',
}
LAUNCHED = {'rviz2', 'ros2launch'}
BY_NAME = {kind.message_type.split('/')[0] for kind in (*INPUTS, *TRANSFORMS)} | {'rosgraph_msgs'}
ONLY_FROM_PIP = {'rosbags'}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding='utf-8'))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Call) and getattr(node.func, 'id', '') == 'require':
            yield node.args[0].value


def third_party(paths):
    return {name.split('.')[0] for path in paths for name in imports_of(path)} - {
        'foa_ros',
        *sys.stdlib_module_names,
    }


@pytest.mark.parametrize('folder', LAYERS)
def test_imports_point_one_way_and_only_nodes_knows_ros(folder):
    paths = list((ROOT / 'foa_ros' / folder).rglob('*.py'))
    for path in paths:
        for name in imports_of(path):
            if name.split('.')[0] == 'foa_ros':
                other = name.split('.')[1]
                assert other == folder or LAYERS[other] < LAYERS[folder], f'{path} imports {name}'
    assert folder == 'nodes' or third_party(paths) <= {*ROSDEP_KEYS, *ONLY_FROM_PIP} - {'tf2_ros'}


def test_importing_the_package_and_the_command_loads_neither_ros_nor_matplotlib():
    code = 'import sys, foa_ros.cli.main; assert not {"rclpy", "matplotlib"} & set(sys.modules)'
    assert subprocess.run([sys.executable, '-c', code], cwd=ROOT, check=False).returncode == 0


def test_package_xml_lists_exactly_what_the_code_uses():
    used = (
        third_party([*(ROOT / 'foa_ros').rglob('*.py'), *(ROOT / 'launch').glob('*.py')])
        - ONLY_FROM_PIP
    )
    listed = {item.text for item in ElementTree.parse(ROOT / 'package.xml').iter('exec_depend')}
    assert listed == {ROSDEP_KEYS.get(name, name) for name in used} | LAUNCHED | BY_NAME
