"""The checks of NB/SH/T 0230, with their sentences. A check that is both passed and advisory is a remark."""

from collections.abc import Iterator, Mapping, Sequence

from controller.integration import Peak
from controller.methods.common.model import Check
from controller.methods.common.precision import listed
from controller.methods.common.rounding import at_most
from controller.methods.sht0230.tables import Hydrocarbon
from retrogc.common.text import Text, text


def area_rsd(name: str, runs: int, component: Text, rsd_percent: float, limit_percent: float, clause: str) -> Check:
    if good := rsd_percent < limit_percent:
        words = text("{name}: over {count} runs the largest RSD of an area is {value:.2f} %, within {limit} %.")
    else:
        words = text(
            "{name}: over {count} runs the largest RSD of an area is {value:.2f} %, for {component}; "
            "it must be under {limit} %."
        )
    words = words.format(name=name, count=runs, value=rsd_percent, component=component, limit=limit_percent)
    return Check("area_rsd", good, words, clause).as_advice()


def factors(
    found: Mapping[str, float],
    expected: Mapping[str, float],
    known: Mapping[str, Hydrocarbon],
    limit: float,
    clause: str,
) -> list[Check]:
    """Only Table 2 is firm enough to fail a calibration: by liquid volume, methane's factor is half of our estimate."""
    checks = []
    for name, factor in found.items():
        if abs(100 * factor / expected[name] - 100) > limit:
            words = text(
                "{component}: the factor is {factor:.3f}, more than {limit} % from the expected {expected:.3f}. "
                "Check the amount and the peak's name."
            ).format(component=Text(known[name].label), factor=factor, limit=limit, expected=expected[name])
            checks.append(Check(f"factor.{name}", False, words, clause, advisory=known[name].typical_factor is None))
    words = text("Every factor is within {limit} % of the expected one.", limit=limit)
    return checks or [Check("factor", True, words, clause)]


def correlation(name: str, label: Text, value: float, least: float, clause: str) -> Check:
    if good := at_most(least, value):
        words = text("{component}: the correlation coefficient of {value:.5f} meets the limit of {limit:.3f}.")
    else:
        words = text("{component}: the correlation coefficient is {value:.5f}; at least {limit:.3f} is needed.")
    return Check(f"correlation.{name}", good, words.format(component=label, value=value, limit=least), clause)


def no_hydrocarbon_cylinder(clause: str) -> Check:
    words = text("No hydrocarbon cylinder was run, so samples will use Table 2's typical factors.")
    return Check("typical_factor", False, words, clause, advisory=True)


def no_basis() -> Check:
    words = text("Enter the cylinder's basis, and samples also get their density, vapour pressure and octane number.")
    return Check("no_basis", True, words, advisory=True)


def mixed_bases(clause: str) -> Check:
    words = text("Some cylinders are certified by volume of liquid and others are not, so they cannot be combined.")
    return Check("basis", False, words, clause)


def uncalibrated(hydrocarbons: Sequence[Hydrocarbon], clause: str, *, traces: bool) -> Iterator[Check]:
    """An assumed factor cannot move the other results while its components are only `traces`."""
    if typical := [Text(one.label) for one in hydrocarbons if one.typical_factor]:
        words = text("Not calibrated, so Table 2's typical factor was used: {components}.", components=listed(typical))
        yield Check("typical_factor", traces, words, clause, advisory=True)
    if estimated := [Text(one.label) for one in hydrocarbons if not one.typical_factor]:
        words = text(
            "Not calibrated and not in Table 2, so the factor was estimated from the carbon number: {components}."
        ).format(components=listed(estimated))
        yield Check("estimated_factor", traces, words, clause, advisory=True)


def below_range(labels: Sequence[Text], lowest_percent: float, clause: str) -> Iterator[Check]:
    if labels:
        words = text("Seen, but below the method's range, which starts at {limit} %: {components}.")
        yield Check(
            "traces", True, words.format(limit=lowest_percent, components=listed(labels)), clause, advisory=True
        )


def unnamed(peaks: Sequence[Peak], percent: float, clause: str, *, traces: bool) -> Iterator[Check]:
    if peaks:
        words = text(
            "Peaks without a name: {count}, the largest at {at_min:.2f} min. They count as {percent:.3f} % (V/V) "
            "of the total, with their neighbours' factors."
        ).format(count=len(peaks), at_min=max(peaks, key=lambda peak: peak.area).rt_s / 60, percent=percent)
        yield Check("unnamed", traces, words, clause, advisory=True)


def unnamed_oxygenates(peaks: Sequence[Peak], clause: str, *, traces: bool) -> Iterator[Check]:
    if peaks:
        words = text(
            "Peaks without a name on the oxygenates' detector: {count}, the largest at {at_min:.2f} min. "
            "They have no calibration line, so they are not in the total. Annex A helps to name them."
        ).format(count=len(peaks), at_min=max(peaks, key=lambda peak: peak.area).rt_s / 60)
        yield Check("unnamed_oxygenate", traces, words, clause, advisory=True)


def before_cut(lost: Sequence[Text], cut_min: float, clause: str) -> Iterator[Check]:
    """What leaves the polar column before the cut is lost on the alumina, and would pass for absent."""
    if lost:
        words = text("Due before the cut at {cut_min} min, so never seen: {components}. Make a scouting run.")
        yield Check("before_cut", False, words.format(cut_min=cut_min, components=listed(lost)), clause)


def oxygenate_total(percent: float, clause: str) -> Check:
    words = text("The oxygenates add up to {total:.1f} %. Check the injection and the calibration.", total=percent)
    return Check("oxygenate_total", False, words, clause)


def mass_balance(total_percent: float, moved: Text | None, missing_percent: float, clause: str) -> Check:
    """Eq. 2 takes the injection to be as large as the standards', and eq. 4 hides any shortfall in the hydrocarbons.

    `moved` is a component that the size of this injection moves by more than half of r.
    """
    if moved:
        words = text(
            "Both detectors together show {total:.1f} % of a whole injection, which moves {component} by more than "
            "half of r. Check the loop for bubbles and inject again; if it stays so, calibrate again."
        )
    elif total_percent < 100 - missing_percent:
        words = text(
            "Both detectors together show only {total:.1f} % of a whole injection, so an oxygenate may have been "
            "lost. Check that the cut's valve switches in time, that the second flame burns, and the loop for bubbles."
        )
    else:
        words = text("Both detectors together show {total:.1f} % of a whole injection, which is close enough.")
        return Check("mass_balance", True, words.format(total=total_percent), clause)
    return Check("mass_balance", False, words.format(total=total_percent, component=moved), clause, advisory=True)
