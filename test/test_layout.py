"""The direction of imports, who may touch what, and what package.xml promises."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from foa_ros.messages.inputs import INPUTS, TRANSFORMS
from foa_ros.tracking.state.track import Track

ROOT = Path(__file__).resolve().parents[1]
LAYERS = {
    **dict.fromkeys(['model', 'threads'], 0),
    **dict.fromkeys(['algorithms', 'fleet', 'messages'], 1),
    'files': 2,
    **dict.fromkeys(['tracking', 'drivers', 'planning'], 3),
    **dict.fromkeys(['control', 'calibration'], 4),
    **dict.fromkeys(['console', 'plots', 'sim'], 5),
    **dict.fromkeys(['cli', 'nodes'], 6),
}
PACKAGE = ROOT / 'foa_ros'
PROGRAMS = [
    path
    for top in ('foa_ros', 'scripts', 'benchmarks', 'launch')
    for path in (ROOT / top).rglob('*.py')
]
ROSDEP_KEYS = {
    **{name: f'python3-{name}' for name in ('numpy', 'scipy', 'yaml', 'pyproj', 'matplotlib')},
    **{name: f'python3-{name}' for name in ('rasterio', 'openpyxl', 'defusedxml')},
    **{name: f'python3-{name}' for name in ('dateutil', 'transforms3d', 'aiohttp')},
    'PIL': 'python3-pil',
    'tf2_ros': 'tf2_ros_py',
}
LAUNCHED = {'rviz2', 'ros2launch'}
BY_NAME = {kind.message_type.split('/')[0] for kind in (*INPUTS, *TRANSFORMS)} | {'rosgraph_msgs'}
ONLY_FROM_PIP = {'rosbags', 'lz4', 'backports', 'compression'}


@cache
def nodes_of(path):
    return list(ast.walk(ast.parse(path.read_text(encoding='utf-8'))))


def imports_of(path):
    for node in nodes_of(path):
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


@pytest.mark.parametrize('folder', sorted(LAYERS.keys() - {'threads'}))
def test_imports_point_one_way_and_only_nodes_knows_ros(folder):
    paths = list((ROOT / 'foa_ros' / folder).rglob('*.py'))
    for path in paths:
        for name in imports_of(path):
            if name.split('.')[0] == 'foa_ros':
                other = name.split('.')[1]
                assert other == folder or LAYERS[other] < LAYERS[folder], f'{path} imports {name}'
    assert folder == 'nodes' or third_party(paths) <= {*ROSDEP_KEYS, *ONLY_FROM_PIP} - {'tf2_ros'}


def test_every_folder_has_a_layer_and_says_what_belongs_in_it():
    for folder in {path.parent for path in PACKAGE.rglob('*.py')} - {PACKAGE}:
        assert folder.relative_to(PACKAGE).parts[0] in LAYERS
        assert ast.get_docstring(ast.parse((folder / '__init__.py').read_text())), folder


def test_tracking_imports_no_solver():
    names = {name for path in (PACKAGE / 'tracking').rglob('*.py') for name in imports_of(path)}
    assert not [name for name in names if name.startswith('foa_ros.algorithms')]


@pytest.mark.parametrize('folder', ['tracking', 'control'])
def test_others_use_only_the_names_that_a_folder_offers(folder):
    offered = importlib.import_module(f'foa_ros.{folder}')
    for path in (path for path in PROGRAMS if PACKAGE / folder not in path.parents):
        assert not [name for name in imports_of(path) if name.startswith(f'foa_ros.{folder}.')], (
            path
        )
        for node in nodes_of(path):
            if isinstance(node, ast.ImportFrom) and node.module == offered.__name__:
                assert not any(inspect.ismodule(getattr(offered, a.name)) for a in node.names), path


def of_others(path):
    """Where the file touches an attribute of something else than `self`."""
    for node in nodes_of(path):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ('self', 'super()'):
            yield node


def test_nobody_reads_what_is_private_to_the_two_halves():
    halves = [path for path in PROGRAMS if {'tracking', 'control'} & set(path.parts[-3:-1])]
    names = {
        node.attr for path in halves for node in nodes_of(path) if isinstance(node, ast.Attribute)
    }
    private = {name for name in names if re.match('_[a-z]', name)} - {'_replace', '_fields'}
    for path in set(PROGRAMS) - set(halves):
        assert not private & {node.attr for node in of_others(path)}, path


def test_only_a_track_changes_its_fields():
    fields = set(vars(Track(0, np.zeros(1), 0.0, 0.0)))
    own = {PACKAGE / 'tracking/state' / name for name in ('track.py', 'history.py')}
    changers = {'append', 'clear', 'insert', 'pop', 'setdefault', 'update'}
    for path in set((PACKAGE / 'tracking').rglob('*.py')) - own:
        reached = {node for node in of_others(path) if node.attr in fields}
        for node in nodes_of(path):
            is_written = isinstance(getattr(node, 'ctx', None), ast.Store | ast.Del)
            if is_written or getattr(node, 'attr', '') in changers:
                assert not {node, getattr(node, 'value', None)} & reached, f'{path}:{node.lineno}'


def test_importing_the_package_and_the_command_loads_neither_ros_nor_matplotlib():
    code = 'import sys; from foa_ros import *; from foa_ros.cli.main import main; main([]); '
    code += 'assert not {"rclpy", "matplotlib"} & set(sys.modules)'
    assert subprocess.run([sys.executable, '-c', code], cwd=ROOT, check=False).returncode == 0


def test_package_xml_lists_exactly_what_the_code_uses():
    used = (
        third_party([*(ROOT / 'foa_ros').rglob('*.py'), *(ROOT / 'launch').glob('*.py')])
        - ONLY_FROM_PIP
    )
    listed = {item.text for item in ElementTree.parse(ROOT / 'package.xml').iter('exec_depend')}
    assert listed == {ROSDEP_KEYS.get(name, name) for name in used} | LAUNCHED | BY_NAME
