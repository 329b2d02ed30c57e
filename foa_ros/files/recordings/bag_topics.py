"""Which of a bag's topics are the inputs of one fleet."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from foa_ros.messages import inputs
from foa_ros.messages.inputs import Input
from foa_ros.messages.topic_names import TopicNames
from foa_ros.model import checks
from foa_ros.model.site import Site

Topic = tuple[str, str]  # name and type

_OBSERVATIONS = (*inputs.TARGETS, inputs.BEARINGS, inputs.IMAGE_POINTS, inputs.BOXES)
_PLACEMENTS = (*inputs.POSES, inputs.OWN_TF)


class Route(NamedTuple):
    topic: Topic
    kind: Input
    camera: str | None
    namespace: str | None  # None where the site or the user names the topic in full


def routes_of(
    topics: Iterable[Topic],
    kinds: Sequence[Input],
    site: Site,
    remap: Mapping[str, str],
    notify: Callable[[str], None],
) -> list[Route]:
    """Topics count by their last names, in one namespace. `remap` gives others those names."""
    topics, names = sorted(set(topics)), TopicNames([mount.id for mount in site.mounts])
    wanted: list[tuple[str, str, Input, str | None]] = [
        (kind.name, kind.name, kind, None) for kind in kinds if not kind.of_camera
    ]
    wanted += [
        (f'{names.prefix(mount.id)}/{kind.name}', names.topic(mount, kind.name), kind, mount.id)
        for kind in kinds
        for mount in site.mounts
        if kind.of_camera
    ]
    keys = {key.strip('/'): key for key, *_ in wanted}
    given = {
        keys[checks.choice(key.strip('/'), '--remap input', keys)]: f'/{topic.strip("/")}'
        for key, topic in remap.items()
    }
    found = [
        route
        for key, name, kind, camera in wanted
        for route in _matches(topics, given.get(key, name), kind, camera)
    ]
    if missing := set(given.values()) - {name for name, _ in topics}:
        raise ValueError(f'it has no topic {min(missing)}, only {_listed(topics)}')
    typed = [route for route in found if route.topic[1] == route.kind.message_type]
    if any(kind.name in given for kind in inputs.TARGETS):
        typed = [r for r in typed if r.kind not in inputs.TARGETS or r.namespace is None]
    unmapped = [
        route
        for _, name, kind, camera in wanted
        for route in _matches(topics, name, kind, camera)
        if route.topic[1] == kind.message_type
    ]
    pointed_at = {topic.rpartition('/')[0] for topic in given.values()}
    namespaces = _one_fleet(typed, unmapped, pointed_at, notify)
    chosen = [route for route in typed if route.namespace is None or route.namespace in namespaces]
    for route in found:
        if route.namespace in (None, *namespaces) and route.topic[1] != route.kind.message_type:
            notify(f'{route.topic[0]} is a {route.topic[1]}, not a {route.kind.message_type}')
    if not any(route.kind in _OBSERVATIONS for route in chosen):
        raise ValueError(_nothing_observed(topics, [k for k in kinds if k in _OBSERVATIONS]))
    return chosen


def _matches(topics: list[Topic], name: str, kind: Input, camera: str | None) -> list[Route]:
    if name.startswith('/'):
        return [Route(topic, kind, camera, None) for topic in topics if topic[0] == name]
    ends = [topic for topic in topics if f'/{topic[0]}'.endswith(f'/{name}')]
    return [Route(topic, kind, camera, topic[0][: -len(name)].rstrip('/')) for topic in ends]


def _listed(topics: list[Topic]) -> str:
    return ', '.join(name for name, _ in topics) or 'no topics'


def _by_namespace(routes: list[Route], kinds: Sequence[Input]) -> dict[str, Route]:
    return {r.namespace: r for r in routes if r.kind in kinds and r.namespace is not None}


def _one_fleet(
    routes: list[Route], unmapped: list[Route], pointed_at: set[str], notify: Callable[[str], None]
) -> set[str]:
    """The namespace of the observations, and that of the cameras if it has none of its own.

    A remapping that points into one of several fleets chooses all of that fleet.
    """
    fleets, placed = _by_namespace(unmapped, _OBSERVATIONS), _by_namespace(unmapped, _PLACEMENTS)
    observed = _by_namespace(routes, _OBSERVATIONS)
    chosen = pointed_at & fleets.keys() or set(observed)
    if len(conflicting := chosen & observed.keys()) > 1:
        raise _several([observed[namespace] for namespace in sorted(conflicting)])
    if chosen & placed.keys():
        return chosen
    if pointed_at & placed.keys():
        return chosen | pointed_at & placed.keys()
    elsewhere = sorted(_by_namespace(routes, _PLACEMENTS).keys() - (fleets if chosen else ()))
    if len(elsewhere) > 1:
        raise _several([placed[namespace] for namespace in elsewhere])
    if elsewhere and chosen:
        notify(f'cameras from {elsewhere[0] or "/"}, and targets from {min(chosen) or "/"}')
    return {*chosen, *elsewhere}


def _several(routes: list[Route]) -> ValueError:
    flags = [
        f'--remap {route.topic[0][len(route.namespace or "") + 1 :]}={route.topic[0]}'
        for route in routes
    ]
    return ValueError(f'it holds several fleets; choose one with {" or ".join(flags)}')


def _nothing_observed(topics: list[Topic], kinds: list[Input]) -> str:
    names = ', '.join(f'<camera>/{k.name}' if k.of_camera else k.name for k in kinds)
    flags = [
        f'--remap {kind.name}={name}'
        for name, message_type in topics
        for kind in kinds
        if kind.message_type == message_type and not kind.of_camera
    ]
    advice = f'choose with {" or ".join(flags)}' if flags else 'none has the type of one'
    return f'it needs one of {names}, and has {_listed(topics)}; {advice}'
