"""Where each peak's flanks end."""

import numpy as np

from controller.integration._arrays import Bools, Curve, Floats, Ints, Ranges
from controller.integration._detect import Caps

_WALK = 2.25 * 1.15 ** np.arange(36)[:, None]  # distances from the apex, in sigmas, at which a foot is sought
_NEAR = 12  # most feet lie within this many steps of the walk
_STRAIGHT = 4e-4  # of the height: a bend below this is baseline, however quiet the trace
_STEADY = 0.3  # of a bend: the most that it changes in a step, on a smooth curve
_WEAK = 200.0  # times the noise: the height of a peak whose foot moves out by one step
_LIFTED = 0.01  # of a peak's height: a tail under its foot that matters
_STEEP = 0.05  # of the height in a sigma
_LEDGE = 4.0  # sigmas: how far one reaches beyond a foot
_LEDGE_DROP = 5.0  # times the change over the next such stretch
_FOOTLESS = 8.0  # sigmas: the reach of a peak that shows no foot
_BEHIND = np.array([[3], [4], [6], [9]])  # sigmas from the apex, where the level of its other side is read


def feet(curve: Curve, caps: Caps, rms: float, way: int) -> tuple[Ints, Bools]:
    """Walk forwards (1) or back (-1) from each apex until the signal runs straight. Also says where it ever does."""
    if way > 0:
        room = np.append(np.diff(caps.apex) - 2 * caps.sigma[1:], curve.last - caps.apex[-1])
    else:
        room = np.append(caps.apex[0], np.diff(caps.apex) - 2 * caps.sigma[:-1])
    reach = foot_distance(curve, caps, room, rms, way)
    found = ~np.isnan(reach)
    reach = _off_ledges(curve, caps, np.where(found, reach, np.minimum(room, _FOOTLESS * caps.sigma)), room, rms, way)
    edge = len(caps) - 1 if way > 0 else 0
    if not found[edge] and reach[edge] < room[edge]:
        reach[edge] = _off_flank(curve, caps[np.array([edge])], room[edge], rms, way)
    return np.clip(caps.apex + way * np.rint(reach).astype(np.intp), 0, curve.last), found


def _off_ledges(curve: Curve, caps: Caps, reach: Floats, room: Floats, rms: float, way: int) -> Floats:
    """A peak too small to have a cap makes a ledge at the foot of a tall one: the signal drops, and then stays."""
    stride = _LEDGE * caps.sigma
    distance = reach + stride * np.array([[0], [1 / 4], [1], [2]])
    foot, edge, below, beyond = curve.mean(caps.apex + way * distance, caps.sigma / 4)
    drop = foot - below
    ledge = drop > _LEDGE_DROP * np.abs(below - beyond) + 10 * rms + _STRAIGHT * caps.height
    ledge &= foot - edge > drop / 10  # a step of the baseline would wait for its valve
    return np.where(ledge & (distance[-1] < room), reach + stride, reach)


def _off_flank(curve: Curve, cap: Caps, room: float, rms: float, way: int) -> float:
    """The flank of the first or the last peak may leave no room to see the straight beyond it, or outlast the trace."""
    distance = np.minimum(cap.sigma * _WALK[_WALK > _FOOTLESS / 1.15][:, None], room)
    near, far = curve.mean(cap.apex + way * np.array([distance - cap.sigma, distance]), cap.sigma / 2)
    still = on_flank(curve, cap, way, distance, far, (near - far) / cap.sigma, np.array(5 * rms))
    return float(room if still.all() else distance[np.argmin(still), 0])


def past_tails(curve: Curve, caps: Caps, rms: float, end: Ints, has_end: Bools, has_start: Bools) -> None:
    """The last of several fused peaks may find a foot on the tail of the tallest. Walk on from that one instead."""
    room_end = np.append(caps.apex[1:] - 2 * caps.sigma[1:], curve.last)
    for _ in range(5):
        last = np.flatnonzero(np.append(has_end[:-1] & has_start[1:], True))
        clusters = Ranges(np.append(0, last[:-1] + 1), last)
        tallest = clusters.argmax(curve.signal[caps.apex])
        last, parent = last[tallest < last], caps[tallest[tallest < last]]
        stride = 2 * caps.sigma[last]
        near, far = curve.mean(end[last], stride / 2), curve.mean(end[last] + stride, stride / 2)
        distance, least = (end[last] - parent.apex).astype(float), 5 * rms + _LIFTED * caps.height[last]
        lifted = on_flank(curve, parent, 1, distance, near, (near - far) / stride, least)
        if not lifted.any():
            return
        last, parent = last[lifted], parent[lifted]
        reach = foot_distance(curve, parent, room_end[last] - parent.apex, rms, 1, least=distance[lifted])
        has_end[last] = ~np.isnan(reach)
        end[last] = np.where(has_end[last], parent.apex + reach, room_end[last])


def foot_distance(
    curve: Curve, caps: Caps, room: Floats, rms: float, way: int, *, curved: bool = False, least: Floats | None = None
) -> Floats:
    """In samples from the apex; NaN where the flank does not end within the room.

    Under a rider the signal is `curved`: it never runs straight, but its bend becomes steady.
    """
    reach, span = np.full(len(caps), np.nan), np.array([np.zeros(len(caps)) if least is None else least, room])
    for steps in (_WALK[:_NEAR], _WALK[_NEAR - 1 :]):
        left = np.flatnonzero(np.isnan(reach) & (room >= (steps[1] + 2) * caps.sigma))
        if len(left):
            reach[left] = _walk(curve, caps[left], steps, span[:, left], rms, way, curved)
    return reach


def on_flank(
    curve: Curve, caps: Caps, way: int, distance: Floats | Ints, level: Floats, fall: Floats, least: Floats
) -> Bools:
    """Whether points, a column for each cap, are still on its flank: above its other side, and falling away from it.

    At its present rate a tail would be gone within about the time that it has lasted. Drift would not.
    """
    raised = level - curve.mean(caps.apex - way * caps.sigma * _BEHIND, caps.sigma / 2).min(axis=0)
    return np.asarray((raised > least) & (2 * fall * distance > raised))


def _walk(curve: Curve, caps: Caps, steps: Floats, span: Floats, rms: float, way: int, curved: bool) -> Floats:
    """`span` has a row for the least and a row for the most that each walk may go."""
    distance = np.rint(caps.sigma * steps)
    stride = np.rint(np.maximum(caps.sigma, distance / 4))
    half = (stride / 2).astype(np.intp)
    place = caps.apex + way * (distance + stride * np.arange(4 if curved else 3)[:, None, None])
    level = curve.mean(place, half)
    # The second difference of three means has √6 times their noise.
    tolerance = 1.5 * rms * np.sqrt(6 / (2 * half + 1)) + _STRAIGHT * caps.height
    bend = np.abs(level[0] - 2 * level[1] + level[2]) / tolerance
    # One straight step alone may be an inflection.
    ended = ((bend < 1) & (distance + 2 * stride <= span[1]))[1:] & (bend[:-1] < 4)
    if curved:
        change = np.abs(level[0] - 3 * (level[1] - level[2]) - level[3]) / tolerance
        steady = (change < _STEADY * bend) & (distance + 3 * stride <= span[1])
        ended |= steady[1:] & steady[:-1]
    fall = (level[0] - level[2]) / (2 * stride)
    # An overloaded peak is a triangle: its long side is straight from the top down, but far steeper than drift.
    steep = (not curved) & (fall * caps.sigma > _STEEP * caps.height)
    barred = on_flank(curve, caps, way, distance, level[0], np.where(steep, np.inf, fall), 5 * tolerance)
    if curve.bridged is not None:
        barred |= curve.bridged.take(place[1].astype(np.intp), mode="clip")
    ended &= ~(barred | (distance < span[0]))[1:]
    # The tail of a weak peak sinks into the noise before it has ended, so its foot goes to the far end of the straight.
    weak = (way > 0 and not curved) * np.clip(_WEAK * rms / caps.height, 0, 1.5)
    reach = (distance + stride * (0.5 + weak))[1 + np.argmax(ended, axis=0), np.arange(len(caps))]
    return np.where(ended.any(axis=0), reach, np.nan)
