"""What the valve times tell about brief peaks."""

from collections.abc import Sequence

from controller.integration._peak import Peak

PULSE_S = 3.0  # a valve's pressure pulse is over by then
_ALIKE = 0.6  # of a neighbour's width and retention time


def without_pulses(peaks: list[Peak], valve_times_s: Sequence[float]) -> list[Peak]:
    """A component may elute just as a valve switches, and on a capillary be as brief. But it is like its neighbour."""

    def suspect(peak: Peak) -> bool:
        brief = peak.width_s < PULSE_S / 2 and peak.code != "M"
        return brief and any(-0.5 <= peak.rt_s - at_s <= PULSE_S for at_s in valve_times_s)

    others = [peak for peak in peaks if not suspect(peak)]

    def like_its_neighbour(peak: Peak) -> bool:
        nearest = min(others, key=lambda other: abs(other.rt_s - peak.rt_s), default=None)
        return nearest is not None and peak.width_s > _ALIKE * nearest.width_s and peak.rt_s > _ALIKE * nearest.rt_s

    return [peak for peak in peaks if not suspect(peak) or like_its_neighbour(peak)]
