"""A line of equal length from each port to a connector of its own, for an array that is steered."""

import math

import numpy as np

from sbo.board.clashes import check_tracks
from sbo.board.first_layout import shallowest_meander
from sbo.board.site import CONNECTOR_PITCH, Site
from sbo.board.track import Track, lines_of, through
from solvers.structure import Span


def fan_out(site: Site) -> tuple[Track, ...]:
    """Each track runs from its connector's end to its port. All start on one row."""
    pitch, down = site.width + site.spacing, -site.up
    paths = _to_the_front(site)
    order = sorted(range(len(paths)), key=lambda port: paths[port][-1][0])
    places = np.array([paths[port][-1][0] for port in order])
    spread = max(CONNECTOR_PITCH, 3 * pitch) + 2 * shallowest_meander(site)
    if len(places) > 1 and np.diff(places).min() < max(CONNECTOR_PITCH, 3 * pitch):
        spread = max(spread, np.ptp(places) / (len(places) - 1))
        targets = places.mean() + spread * (np.arange(len(places)) - (len(places) - 1) / 2)
        moves = np.where(np.abs(targets - places) < shallowest_meander(site), 0, targets - places)
        # Of lines that move the same way, the one in front turns first, so none cross.
        levels = np.where(moves < 0, np.cumsum(moves < 0), np.cumsum(moves[::-1] > 0)[::-1])
        front = paths[0][-1][1]
        for port, x, move, level in zip(order, places, moves, levels, strict=True):
            y = front + down * pitch * level
            paths[port] += [(x, y), (x + move, y)] if move else []
            paths[port].append((x + move, front + down * pitch * (levels.max() + 1)))
    _equalise(paths, site)
    tracks = tuple(through(reversed(path), site.width) for path in paths)
    names = [f"port {port + 1}" for port in range(len(tracks))]
    check_tracks(tracks, names, range(len(tracks)), site)
    return tracks


def _to_the_front(site: Site) -> list[list[Span]]:
    """From each port to one row in front of the array. Far rows pass beside the nearer elements."""
    pitch = site.width + site.spacing
    paths = [list(reversed(site.lead(port))) for port in range(len(site.terminals))]
    depths = sorted({round(site.up * path[-1][1], 8) for path in paths})
    front = site.up * (depths[0] - pitch / 2)
    for path, terminal in zip(paths, site.terminals, strict=True):
        x, y = path[-1]
        if rank := depths.index(round(site.up * y, 8)):
            beside = max(x + site.width / 2, site.keep_out[terminal.element].bounds[2])
            lane, y = beside + rank * pitch - site.width / 2, y - site.up * pitch / 2
            path += [(x, y), (lane, y)]
        path.append((path[-1][0], front))
    return paths


def _equalise(paths: list[list[Span]], site: Site) -> None:
    """Every line gets the same number of loops, so that their bends are alike."""
    lengths = np.array([sum(x.length for x in lines_of(through(p, site.width))) for p in paths])
    lacking = lengths.max() - lengths
    if lacking.max() < 1e-6:
        return
    pitch, shallowest = site.width + site.spacing, shallowest_meander(site)
    room = np.diff(sorted(path[-1][0] for path in paths)).min() - pitch
    loops = math.ceil(lacking.max() / (2 * max(room - shallowest, site.width)))
    for path, lack in zip(paths, lacking, strict=True):
        (x, y), depth = path[-1], shallowest + lack / (2 * loops)
        for _ in range(loops):
            near, far = y - site.up * pitch / 2, y - site.up * pitch * 1.5
            y -= site.up * 2 * pitch
            path += [(x, near), (x + depth, near), (x + depth, far), (x, far), (x, y)]
