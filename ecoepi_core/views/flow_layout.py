"""Where the arrows and labels of a flow diagram go. Lengths are in points, and places are complex numbers x + iy.

Each flow has a few dozen candidate routes, with a place for its label. The flows take turns to pick the one that
collides least with the rest: coordinate descent on a penalty, as in the labelling of maps.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.complex128]

STUB = 30  # the length of an arrow from or to the outside
GAP = 3  # between an arrow and its box, or its label
LANE = 9  # arrows closer than this count as touching
ROUNDS = 4
# An arrow that crosses another can still be read. A label that is crossed cannot.
ARROW_PENALTY, LABEL_PENALTY = 3, 100
_ALONG = np.linspace(0, 1, 81)


class Box(NamedTuple):
    """A rectangle. ``size`` is width + i height."""

    centre: complex
    size: complex

    def distance(self, places: Places) -> NDArray[np.float64]:
        """How far outside each place is, along the axis on which it is furthest. Negative inside."""
        offset = places - self.centre
        return np.maximum(abs(offset.real) - self.size.real / 2, abs(offset.imag) - self.size.imag / 2)

    def gap_to(self, other: "Box") -> float:
        return float(Box(self.centre, self.size + other.size).distance(np.array(other.centre)))

    def corners(self) -> Places:
        return np.array([self.centre - self.size / 2, self.centre + self.size / 2])


class Link(NamedTuple):
    """A flow between named boxes, where None is the outside, and the size of its label."""

    source: str | None
    target: str | None
    label_size: complex


class Route(NamedTuple):
    """An arrow's path from tail to tip, its label, and its cost when nothing is in its way."""

    path: Places
    label: Box
    cost: float


def route(boxes: Mapping[str, Box], links: Sequence[Link]) -> list[Route]:
    """A route for each link, clear of the boxes and of the other routes as far as possible."""
    middle = complex(np.mean([box.centre for box in boxes.values()]))
    options = []
    for number, link in enumerate(links):
        if link.source is None or link.target is None or link.source == link.target:
            found = _beside_one_box(boxes[link.source or link.target or ""], link, middle)
        else:
            found = _between_boxes(boxes[link.source], boxes[link.target], link, _lane(links, number), middle)
        costed = [option._replace(cost=option.cost + _box_penalty(option, boxes)) for option in found]
        options.append(sorted(costed, key=lambda option: option.cost))

    chosen: dict[int, Route] = {}
    # Arrows between boxes have the least freedom, so they choose first.
    order = sorted(range(len(links)), key=lambda number: None in links[number][:2])
    for _ in range(ROUNDS):
        for number in order:
            chosen[number] = _best(options[number], [taken for k, taken in chosen.items() if k != number])
    return [chosen[number] for number in range(len(links))]


def _best(options: Sequence[Route], others: Sequence[Route]) -> Route:
    best, least = options[0], np.inf
    for option in options:
        if option.cost >= least:
            break
        cost = option.cost + sum(_clash(option, other) for other in others)
        if cost < least:
            best, least = option, cost
    return best


def _clash(one: Route, other: Route) -> float:
    if one.label.gap_to(other.label) < 2 * GAP:
        return LABEL_PENALTY
    nearest = min(one.label.distance(other.path).min(), other.label.distance(one.path).min())
    if nearest < GAP:
        return LABEL_PENALTY
    touching = abs(one.path[::2, None] - other.path[::2]).min(axis=1) < LANE
    # A label that is near another arrow might be taken for that arrow's.
    ambiguity = 3 * max(0, 1 - nearest / (2 * LANE))
    return float(ARROW_PENALTY * (touching.any() + 4 * touching.mean()) + ambiguity)


def _box_penalty(option: Route, boxes: Mapping[str, Box]) -> float:
    hits = sum(box.distance(option.path).min() < GAP / 2 or box.gap_to(option.label) < GAP for box in boxes.values())
    return float(LABEL_PENALTY * (hits + (option.label.distance(option.path).min() < GAP / 2)))


def _lane(links: Sequence[Link], number: int) -> float:
    """A link's place among those that join the same two boxes, counted to its left from their middle."""
    source, target, _ = links[number]
    parallel = [k for k, link in enumerate(links) if {link.source, link.target} == {source, target}]
    lane = (len(parallel) - 1) / 2 - parallel.index(number)
    return lane if links[parallel[0]].source == source else -lane


def _between_boxes(source: Box, target: Box, link: Link, lane: float, middle: complex) -> Iterator[Route]:
    chord = target.centre - source.centre
    left = 1j * chord / abs(chord)
    for extra in (0, 0.15, -0.15, 0.3, -0.3, 0.5, -0.5, 0.8, -0.8):
        shift = left * lane * LANE
        control = source.centre + chord / 2 + 1j * chord * (0.3 * lane + extra)
        whole = _bezier([source.centre + shift, control, target.centre + shift], np.linspace(0, 1, 801))
        visible = whole[(source.distance(whole) > GAP) & (target.distance(whole) > GAP)]
        if len(visible) < 2:
            continue
        path = visible[np.round(_ALONG * (len(visible) - 1)).astype(int)]
        for share in (0.5, 0.35, 0.65, 0.2, 0.8):
            at = round(share * (len(path) - 1))
            tangent = path[at + 1] - path[at - 1]
            for normal in (1j * tangent / abs(tangent), -1j * tangent / abs(tangent)):
                inwards = _cosine(normal, middle - path[at]) > 0.1
                cost = 3 * abs(extra) + 2 * abs(share - 0.5) + 0.2 * inwards + 0.01 * (normal.imag < 0)
                yield Route(path, _label_beside(path[at], normal, link.label_size), cost)


def _beside_one_box(box: Box, link: Link, middle: complex) -> Iterator[Route]:
    """Arrows from the outside, to it, or back to the same box."""
    half_width, half_height = box.size.real / 2 + GAP, box.size.imag / 2 + GAP
    ports: list[tuple[complex, complex, float]] = []
    for sign in (1, -1):
        ports += [(sign * half_width, sign, 0), (sign * half_height * 1j, sign * 1j, 0)]
        for side in (1, -1):
            ports.append((complex(0.6 * side * half_width, sign * half_height), sign * 1j, 0.6))
            ports.append((complex(side * (half_width - 1), sign * (half_height - 1)), (side + sign * 1j) / 2**0.5, 0.7))
    # Gains read best from above or the left, and losses downwards or to the right.
    natural = -1 + 1j if link.source is None else 1 - 1j
    for offset, outwards, cost in ports:
        foot = box.centre + offset
        cost += 0.4 * (1 - _cosine(outwards, box.centre - middle)) + 0.15 * (1 - _cosine(outwards, natural))
        for stretch in (1, 1.6):
            reach = STUB * stretch * outwards
            if link.source == link.target:
                across = 1j * outwards * LANE
                path = _bezier([foot + across, foot + reach + 3 * across, foot + reach - 3 * across, foot - across])
                far = path[len(path) // 2]
            else:
                far = foot + reach
                path = _bezier([far, foot] if link.source is None else [foot, far])
            yield Route(path, _label_beside(far, outwards, link.label_size), cost + stretch - 1)


def _label_beside(place: complex, direction: complex, size: complex) -> Box:
    """The box that lies wholly beyond ``place`` in a direction, given as a unit vector."""
    sideways, upwards = np.clip([3 * direction.real, 3 * direction.imag], -1, 1)
    return Box(place + (GAP + 2) * direction + complex(sideways * size.real, upwards * size.imag) / 2, size)


def _bezier(controls: Sequence[complex], along: NDArray[np.float64] = _ALONG) -> Places:
    """De Casteljau's algorithm."""
    points = [np.full(len(along), control, complex) for control in controls]
    while len(points) > 1:
        points = [(1 - along) * first + along * second for first, second in zip(points, points[1:], strict=False)]
    return points[0]


def _cosine(one: complex, other: complex) -> float:
    return (one * other.conjugate()).real / (abs(one * other) or 1)
