"""Generates random problems for the paper's five domains, at the sizes of its Table 2."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

Objects = dict[str, list[str]]

# The training sizes, then the testing sizes. The paper gives no fuel levels or footpaths.
SIZES: dict[str, dict[str, tuple[int, int]]] = {
    "blocksworld": {"block": (13, 30)},
    "depots": {
        "depot": (1, 4), "distributor": (2, 4), "truck": (2, 4),
        "pallet": (3, 10), "hoist": (3, 8), "crate": (10, 8),
    },
    "zenotravel": {"city": (5, 10), "aircraft": (3, 5), "person": (7, 10), "flevel": (7, 7)},
    "driverlog": {"location": (3, 20), "driver": (3, 5), "obj": (7, 25), "truck": (3, 5)},
    "rovers": {
        "rover": (2, 4), "waypoint": (4, 8), "objective": (3, 4), "camera": (3, 4),
        "mode": (3, 3), "store": (2, 4), "lander": (1, 1),
    },
}  # fmt: skip


def generate(domain: str, testing: bool, rng: random.Random) -> tuple[Objects, list[str]]:
    """Returns a problem's objects by type, and the facts of its first state."""
    sizes = SIZES[domain].items()
    objects = {kind: [f"{kind}{n}" for n in range(both[testing])] for kind, both in sizes}
    return objects, sorted(set(_FACTS[domain](objects, rng)))


def _generate_blocksworld(objects: Objects, rng: random.Random) -> Iterator[str]:
    tops: list[str] = []
    for block in rng.sample(objects["block"], len(objects["block"])):
        if tops and rng.random() < 0.7:
            yield f"on {block} {tops.pop(rng.randrange(len(tops)))}"
        else:
            yield f"ontable {block}"
        tops.append(block)
    yield from ("handempty", *(f"clear {block}" for block in tops))


def _generate_depots(objects: Objects, rng: random.Random) -> Iterator[str]:
    places = objects["depot"] + objects["distributor"]
    stacks = [[places[n % len(places)], pallet] for n, pallet in enumerate(objects["pallet"])]
    for crate in objects["crate"]:
        rng.choice(stacks).append(crate)
    for place, *stack in stacks:
        yield from (f"at {each} {place}" for each in stack)
        yield from (f"on {upper} {lower}" for lower, upper in pairwise(stack))
        yield f"clear {stack[-1]}"
    for hoist, place in zip(objects["hoist"], places, strict=True):
        yield from (f"at {hoist} {place}", f"available {hoist}")
    yield from (f"at {truck} {rng.choice(places)}" for truck in objects["truck"])


def _generate_zenotravel(objects: Objects, rng: random.Random) -> Iterator[str]:
    yield from (
        f"at {e} {rng.choice(objects['city'])}" for e in objects["aircraft"] + objects["person"]
    )
    yield from (f"fuel_level {e} {rng.choice(objects['flevel'])}" for e in objects["aircraft"])
    yield from (f"next {lower} {upper}" for lower, upper in pairwise(objects["flevel"]))


def _generate_driverlog(objects: Objects, rng: random.Random) -> Iterator[str]:
    junctions = objects["location"].copy()
    for thing in objects["driver"] + objects["obj"] + objects["truck"]:
        yield f"at {thing} {rng.choice(junctions)}"
    yield from (f"empty {truck}" for truck in objects["truck"])
    yield from (f"link {a} {b}" for a, b in _add_reverse_edges(_draw_spanning_tree(junctions, rng)))
    for number, (one, other) in enumerate(_draw_spanning_tree(junctions, rng)):
        objects["location"].append(path := f"footpath{number}")
        yield from (f"path {a} {b}" for a, b in _add_reverse_edges([(one, path), (path, other)]))


def _generate_rovers(objects: Objects, rng: random.Random) -> Iterator[str]:
    def some(names: Sequence[str]) -> list[str]:
        return rng.sample(names, rng.randint(1, len(names)))

    rovers, waypoints = objects["rover"], objects["waypoint"]
    for rover, store in zip(rovers, objects["store"], strict=True):
        yield from (f"at {rover} {rng.choice(waypoints)}", f"available {rover}")
        yield from (f"store_of {store} {rover}", f"empty {store}")
        for a, b in _add_reverse_edges(_draw_spanning_tree(waypoints, rng)):
            yield from (f"can_traverse {rover} {a} {b}", f"visible {a} {b}")
    for kind in ("soil", "rock"):
        yield from (f"equipped_for_{kind}_analysis {rover}" for rover in some(rovers))
        yield from (f"at_{kind}_sample {waypoint}" for waypoint in some(waypoints))
    for camera in objects["camera"]:
        yield from (
            f"on_board {camera} {(rover := rng.choice(rovers))}",
            f"equipped_for_imaging {rover}",
        )
        yield f"calibration_target {camera} {rng.choice(objects['objective'])}"
        yield from (f"supports {camera} {mode}" for mode in some(objects["mode"]))
    for objective in objects["objective"]:
        yield from (f"visible_from {objective} {waypoint}" for waypoint in some(waypoints))
    yield from (f"at_lander lander0 {rng.choice(waypoints)}", "channel_free lander0")


def _draw_spanning_tree(names: Sequence[str], rng: random.Random) -> list[tuple[str, str]]:
    order = rng.sample(names, len(names))
    return [(name, rng.choice(order[:index])) for index, name in enumerate(order) if index]


def _add_reverse_edges(edges: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return edges + [(b, a) for a, b in edges]


_FACTS: dict[str, Callable[[Objects, random.Random], Iterator[str]]] = {
    "blocksworld": _generate_blocksworld,
    "depots": _generate_depots,
    "zenotravel": _generate_zenotravel,
    "driverlog": _generate_driverlog,
    "rovers": _generate_rovers,
}
