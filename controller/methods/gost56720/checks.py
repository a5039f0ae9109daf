"""The tests of GOST R 56720 method B: of its calibration, its two injections and its replicates."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from msgspec.structs import replace

from controller.methods.common.method import Method
from controller.methods.common.model import Check, Values, passed
from controller.methods.common.precision import judge, listed
from controller.methods.common.quantities import BOILING_POINT, MASS
from controller.methods.distillation.formulas import Scale
from controller.methods.distillation.settings import Settings
from controller.methods.gost56720.formulas import LAST, STANDARD
from controller.methods.gost56720.metrology import Metrology, whole_series
from retrogc.common.text import Text, text

SINGLE = text("This is one determination. The result, with its error, is the mean of two.")
_BELOW = text("Below the method's range, which starts at {limit} %: {components}.")
_ABOVE = text("Above the method's range, which ends at {limit} %: {components}.")
_DOUBTFUL_EXCESS_PERCENT = 1.0  # a negative residue up to this is scatter
_USUAL_STANDARD = (0.05, 0.2)  # of the sample's weight; 13.4.2 takes 1.0 to 1.6 cm³ for 10 to 15 cm³
_LONGEST_RESIDUE_C = 250.0  # a residue would fill no more than this, at the level of the fractions just before it
_LEAST_RESIDUE_PERCENT = 0.5  # where Table 9 starts


def reach(method: Settings, scale: Scale) -> Check:
    first_c, last_c = method.alkanes_c[STANDARD[0]], method.alkanes_c[LAST]
    words = text(
        "The calibration runs from {low:.0f} to {high:.0f} °C; "
        "it must reach from n-C14, {first:.0f} °C, to n-C44, {last:.0f} °C."
    ).format(low=scale.temperature_c[0], high=scale.temperature_c[-1], first=first_c, last=last_c)
    if reaches := scale.covers(first_c) and scale.covers(last_c):
        words = text("The calibration reaches from n-C14 to n-C44.")
    return Check("reach", reaches, words, method.clause("14.1.3"))


def short_run(method: Method, at_s: float, end_s: float) -> Check:
    words = text("A run ended at {at_min:.2f} min, before n-C44 at {end_min:.2f} min.")
    return Check("short_trace", False, words.format(at_min=at_s / 60, end_min=end_s / 60), method.clause("13.5.1"))


def recovery(method: Method, eluted: float, total: float, plain: int) -> Check:
    sound = eluted <= total * (1 + _DOUBTFUL_EXCESS_PERCENT / 100)
    if sound:
        words = text(
            "The internal standard is in injection {number}. Up to n-C44, {percent:.2f} % of the sample eluted."
        ).format(number=2 - plain, percent=100 * eluted / total)
    else:
        words = text(
            "The internal standard accounts for an area of {total:.5g}, but {eluted:.5g} eluted. "
            "Check the weights, and that one vial holds the standard and the other does not."
        ).format(total=total, eluted=eluted)
    return Check("recovery", sound, words, method.clause("14.2"))


def weights(method: Method, sample_g: float, standard_g: float) -> list[Check]:
    if _USUAL_STANDARD[0] <= standard_g / sample_g <= _USUAL_STANDARD[1]:
        return []
    words = text(
        "The internal standard weighs {percent:.3g} % of the sample, where {low:.0f} to {high:.0f} % is usual. "
        "Check both weights."
    ).format(percent=100 * standard_g / sample_g, low=100 * _USUAL_STANDARD[0], high=100 * _USUAL_STANDARD[1])
    return [Check("weights", False, words, method.clause("13.4.2"), advisory=True)]


def residue(method: Method, percent: float, per_degree: float, seen_percent: float) -> list[Check]:
    """The residue rests on the weights alone, so it is held against the end of the chromatogram."""
    if percent > _LEAST_RESIDUE_PERCENT + seen_percent + _LONGEST_RESIDUE_C * per_degree:
        words = text(
            "The weights give a residue of {percent:.2f} %, but too little elutes just before n-C44 for so much. "
            "Check the weights and the internal standard."
        )
    elif seen_percent > _LEAST_RESIDUE_PERCENT + percent:
        words = text(
            "The weights give a residue of {percent:.2f} %, but {seen:.2f} % was seen to elute after n-C44. "
            "Check the weights, the internal standard and the blank."
        )
    else:
        return []
    words = words.format(percent=percent, seen=seen_percent)
    return [Check("residue", False, words, method.clause("14.2.5"), advisory=True)]


def of_both(checks: Sequence[Sequence[Check]]) -> list[Check]:
    """One check of each kind for the two injections: the flag, where only one has it."""
    merged: dict[str, Check] = {}
    for number, found in enumerate(checks, 1):
        for check in found:
            if check.code not in merged or merged[check.code].passed:
                words = text("Injection {number}: {flag}", number=number, flag=check.text)
                merged[check.code] = check if check.passed else replace(check, text=words)
    return list(merged.values())


def in_range(method: Method, tables: Metrology, masses: Mapping[str, float | None]) -> list[Check]:
    """One flag for each bound that was passed."""
    labels, clause = method.components()[MASS], method.clause("15.7")
    beyond: dict[tuple[bool, float], list[Text]] = {}
    for component, level in masses.items():
        if level is not None and (bound := tables.bound_passed(component, level)) is not None:
            words = text("{component}: {value:.4g} %", component=labels[component], value=level)
            beyond.setdefault((level < bound, bound), []).append(words)
    checks = []
    for (below, bound), found in beyond.items():
        words = (_BELOW if below else _ABOVE).format(limit=bound, components=listed(found))
        checks.append(Check("below_range" if below else "above_range", False, words, clause, advisory=True))
    return checks


def accepted_means(
    method: Method, tables: Metrology, replicates: Sequence[Values]
) -> tuple[Values, dict[str, list[Check]]]:
    """Two results, else three, else the measurement starts again (15.4 to 15.6). The checks are by quantity."""
    current = list(replicates)
    while len(current) > 3:
        current = current[-3:] if passed(_agreement(method, tables, MASS, current[:3])) else current[3:]
    means: Values = {}
    checks = {}
    # Boiling points have no rule for three: where a pair disagrees, the measurement is repeated (15.2).
    for quantity, used in ((MASS, current), (BOILING_POINT, current[-2:])):
        series = whole_series(quantity, used)
        means[quantity] = {name: fmean(series[name]) if name in series else None for name in used[-1].get(quantity, {})}
        checks[quantity] = _agreement(method, tables, quantity, used)
    if len(current) < len(replicates):
        words = text(
            "Only the last {used} of {count} determinations are used.", used=len(current), count=len(replicates)
        )
        checks[MASS].append(Check("set_aside", False, words, method.clause("15.6"), advisory=True))
    return means, checks


def _agreement(method: Method, tables: Metrology, quantity: str, used: Sequence[Values]) -> list[Check]:
    against, remedy = text("Replicates, against r"), text("Find the cause, then repeat the measurement.")
    clause = method.clause("15.1" if quantity == BOILING_POINT else "15.5" if len(used) == 3 else "15.4")
    if len(used) == 1:
        return [Check("repeatability", False, SINGLE, clause)]
    if len(used) == 3:
        against = text("Three replicates, against the critical range")
    elif quantity == MASS:
        remedy = text("Make a third determination.")
    labels = method.components()[quantity]
    # A fraction beyond the tables has its flag already (15.7).
    checks = judge("repeatability", against, tables.differences(quantity, labels, used), clause, never_limited=labels)
    return checks if passed(checks) else [*checks, Check("repeat", False, remedy, clause)]
