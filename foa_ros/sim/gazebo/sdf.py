"""The elements of SDF that every model uses. ElementTree escapes all names and text."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from scipy.spatial.transform import Rotation

Colour = tuple[float, float, float]


def add(parent: Element, tag: str, value: Any = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    if isinstance(value, bool):
        element.text = str(value).lower()
    elif isinstance(value, str):
        element.text = value
    elif value is not None:
        element.text = ' '.join(f'{number + 0:.12g}' for number in np.ravel(value))
    return element


def add_all(parent: Element, /, **values: Any) -> Element:
    """A child for each value, nested where the value is a dict. Returns `parent`."""
    for tag, value in values.items():
        if isinstance(value, dict):
            add_all(add(parent, tag), **value)
        else:
            add(parent, tag, value)
    return parent


def add_system(parent: Element, system: str, **values: Any) -> None:
    """One of Gazebo's own plugins, by the name of its class."""
    library = re.sub('(?<!^)(?=[A-Z])', '-', system).lower()
    names = {'filename': f'gz-sim-{library}-system', 'name': f'gz::sim::systems::{system}'}
    add_all(SubElement(parent, 'plugin', names), **values)


def add_link(model: Element, name: str, pose: Sequence[float] = (0.0,) * 6) -> Element:
    inertia = dict.fromkeys(['ixx', 'iyy', 'izz'], 0.01)
    link = add(model, 'link', name=name)
    return add_all(link, pose=pose, inertial={'mass': 1, 'inertia': inertia})


def add_visual(
    link: Element,
    geometry: dict[str, Any],
    colour: Colour,
    pose: Sequence[float] = (0.0,) * 6,
) -> None:
    add_all(
        add(link, 'visual', name=f'visual_{len(link.findall("visual"))}'),
        pose=pose,
        geometry=geometry,
        material={'ambient': (*colour, 1), 'diffuse': (*colour, 1)},
    )


def roll_pitch_yaw(rotation: Rotation) -> list[float]:
    """Turns about the fixed x, y and z, in that order, as in SDF and in a site file."""
    with warnings.catch_warnings():
        # Straight up or down, many angles give the one rotation, and any of them will do.
        warnings.filterwarnings('ignore', 'Gimbal lock')
        return list(rotation.as_euler('xyz').tolist())


def legal_name(text: str) -> str:
    """`text` itself, unless SDF reserves it or XML would not carry it unchanged."""
    name = ' '.join(''.join(c if c.isprintable() else '_' for c in text).split())
    name = re.sub('::+|^:|:$', '_', name)
    is_reserved = name in ('', 'world') or (name.startswith('__') and name.endswith('__'))
    return f'{name}-' if is_reserved else name


def unique_names(texts: Iterable[str]) -> list[str]:
    """A legal name for each text; of two that would be the same, the later gets a number."""
    names: dict[str, None] = {}
    for text in texts:
        name, number = legal_name(text), 1
        while name in names:
            number += 1
            name = f'{legal_name(text)}_{number}'
        names[name] = None
    return list(names)
