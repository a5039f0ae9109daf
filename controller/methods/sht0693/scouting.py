"""The valve times of SH/T 0693 (11.5), from the mixture of 11.5.1.1, and the vent's side of the precolumn check."""

from collections.abc import Mapping, Sequence

from msgspec.structs import replace

from controller.integration import Peak
from controller.methods.common.method import Injection
from controller.methods.common.model import Change, Check, Measurement, Result
from controller.methods.common.peaks import PULSE_S
from controller.methods.common.scouting import Scouted, changes, minutes, refused, scouted
from retrogc.common.text import Text, text

STEPS = {"backflush": text("1. Backflush times T1 and T2"), "reset": text("2. Reset times T3 and T4")}

_SOLVENT = text("Isooctane")
_LEAST_SHARE = 0.003  # of the largest peak but the solvent; the lowest level of benzene (12.1) is above it
_UNEQUAL = 3.0  # the mixture's peaks are of about one size
_WINDOW_LAG_S = 12.0  # all that follows T4 is C9+


def backflush(
    measured: Measurement,
    run: Injection,
    methods: Sequence[Injection],
    lead_s: float,
    labels: Mapping[str, Text],
    clause: str,
) -> Result:
    """On the vent, the solvent is followed by benzene, toluene and ethylbenzene."""
    found = scouted(measured, run)
    solvent, after = _after_solvent(found)
    if solvent is None or len(after) < 4:
        words = text(
            "The vent shows {count} peaks after the solvent, where at least 4 are expected. Inject 5 % each of "
            "benzene, toluene, ethylbenzene, o-xylene and internal standard in isooctane, "
            "and check the vent's detector."
        ).format(count=len(after))
        return refused(words, clause, found.shown({}, {}))
    named = dict(zip(("solvent", "benzene", "toluene", "ethylbenzene"), (solvent, *after), strict=False))
    shown = found.shown(named, {**labels, "solvent": _SOLVENT})
    if len(after) > 6:
        words = text(
            "The vent shows {count} peaks after the solvent, too many to name. Use the mixture of 11.5.1.1."
        ).format(count=len(after))
        return refused(words, clause, shown)
    checks, proposal = [], list[Change]()
    for index, (name, before) in enumerate((("benzene", "solvent"), ("ethylbenzene", "toluene"))):
        old, start_s = methods[index], found.limits_s(named[name])[0]
        at_s = start_s - lead_s
        times = {"component": labels[name], "start": start_s / 60, "at": at_s / 60, "lead_s": lead_s}
        if at_s <= named[before].rt_s + named[before].width_s:
            words = text(
                "{component} starts at {start:.2f} min, too soon after the peak before it to backflush between them. "
                "Check the precolumn's temperature and flow."
            ).format(component=labels[name], start=start_s / 60)
            return refused(words, clause, shown)
        words = text(
            "{component} starts to leave the precolumn at {start:.2f} min. {lead_s} s sooner is {at:.2f} min.", **times
        )
        checks.append(Check(f"scouting.{name}", True, words, clause))
        proposal += changes(index, old, _shifted(old, at_s / 60 - old.valves[0].at_min), labels)
    areas = [peak.area for peak in after[:3]]
    if max(areas) > _UNEQUAL * min(areas):
        words = text(
            "The peaks differ in size, so an impurity could pass for one. Check the names on the chromatogram "
            "before accepting."
        )
        checks.append(Check("doubtful_name", False, words, clause, advisory=True))
    words = text("Later times move by as much, for now. Accept, then run scouting step 2.")
    return Result(checks=[*checks, Check("scouting", True, words, clause)], peaks=shown, proposal=proposal)


def _after_solvent(found: Scouted) -> tuple[Peak | None, list[Peak]]:
    solvent = max(found.major(0.0), key=lambda peak: peak.area, default=None)
    return solvent, found.major(_LEAST_SHARE, solvent.rt_s) if solvent else []


def _shifted(old: Injection, by_min: float) -> Injection:
    """Nothing enters the analytical column before the backflush, so everything comes that much later."""

    def moved(at_min: float) -> float:
        return round(at_min + by_min, 2)

    return replace(
        old,
        duration_min=max(old.duration_min, moved(old.duration_min)),
        valves=tuple(replace(step, at_min=moved(step.at_min)) for step in old.valves),
        retention_min={
            name: (moved(at[0]), moved(at[1])) if isinstance(at, tuple) else moved(at)
            for name, at in old.retention_min.items()
        },
    )


def reset(
    measured: Measurement,
    runs: Sequence[Injection],
    methods: Sequence[Injection],
    orders: Sequence[Sequence[str]],
    lag_s: float,
    labels: Mapping[str, Text],
    clause: str,
) -> Result:
    """With no reset, each injection shows its own three peaks in `orders`, and then whatever is heavier."""
    found = [scouted(measured, run, index) for index, run in enumerate(runs)]
    peaks = [one.major(_LEAST_SHARE, 60 * run.valves[0].at_min + PULSE_S) for one, run in zip(found, runs, strict=True)]
    if not _as_expected(*peaks):
        words = text(
            "The injections show {first} and {second} peaks, which do not fit the 5 and 3 of the mixture. "
            "A late backflush or a short run loses a peak, and an early backflush adds one. Run scouting step 1 again."
        ).format(first=len(peaks[0]), second=len(peaks[1]))
        return refused(words, clause, [shown for one in found for shown in one.shown({}, {})])
    result = Result(checks=[], peaks=[], proposal=[])
    for index, (one, old, order) in enumerate(zip(found, methods, orders, strict=True)):
        named = dict(zip(order, peaks[index], strict=False))
        end_s = one.limits_s(named[order[-1]])[1]
        at_s = end_s + lag_s
        if len(peaks[index]) > len(order):
            at_s = min(at_s, (end_s + one.limits_s(peaks[index][len(order)])[0]) / 2)
        words = text(
            "{component} is back on the baseline at {end:.2f} min, so the valve is reset at {at:.2f} min."
        ).format(component=labels[order[-1]], end=end_s / 60, at=at_s / 60)
        result.checks.append(Check(f"scouting.{order[-1]}", True, words, clause))
        result.peaks.extend(one.shown(named, labels))
        result.proposal.extend(changes(index, old, _with_reset(old, at_s, named), labels))
    return result


def _as_expected(first: Sequence[Peak], second: Sequence[Peak]) -> bool:
    """A calibration mixture may add trimethylbenzene at the end of either injection.

    Ethylbenzene is nearer to o-xylene than to the peak before it. With a peak too few or too many, it seems not to be.
    """
    if len(first) not in (5, 6) or len(second) not in (3, 4):
        return False
    return all(own.rt_s - before.rt_s > after.rt_s - own.rt_s for before, own, after in (first[2:5], second[:3]))


def _with_reset(old: Injection, reset_s: float, named: Mapping[str, Peak]) -> Injection:
    start_s, old_reset_s = (60 * step.at_min for step in old.valves)
    # What is backflushed takes as long to come back as it has travelled.
    stretch = max(1.0, (reset_s - start_s) / (old_reset_s - start_s))

    def after_reset(at_min: float) -> float:
        return minutes(reset_s + (60 * at_min - old_reset_s) * stretch)

    times = dict(old.retention_min)
    for name, at in old.retention_min.items():
        if name in named:
            times[name] = minutes(named[name].rt_s) if not isinstance(at, tuple) else _moved(at, named[name])
        elif isinstance(at, tuple) and 60 * at[0] >= old_reset_s:
            times[name] = (minutes(reset_s + _WINDOW_LAG_S), after_reset(at[1]))
    if "o_xylene" in named:
        times["pm_xylene"] = _pm_xylene(old, named)
    valves = (old.valves[0], replace(old.valves[1], at_min=minutes(reset_s)))
    return replace(old, duration_min=after_reset(old.duration_min), valves=valves, retention_min=times)


def _moved(window: tuple[float, float], peak: Peak) -> tuple[float, float]:
    half_s = 30 * (window[1] - window[0])
    return minutes(peak.rt_s - half_s), minutes(peak.rt_s + half_s)


def _pm_xylene(old: Injection, named: Mapping[str, Peak]) -> float | tuple[float, float]:
    """The mixture has none, so it keeps its place between ethylbenzene and o-xylene."""
    first, own, last = (old.due_min(name) for name in ("ethylbenzene", "pm_xylene", "o_xylene"))
    first_s, last_s = named["ethylbenzene"].rt_s, named["o_xylene"].rt_s
    at_s = first_s + (last_s - first_s) * (own - first) / (last - first)
    at = old.retention_min["pm_xylene"]
    return _moved(at, replace(named["o_xylene"], rt_s=at_s)) if isinstance(at, tuple) else minutes(at_s)


def vented(measured: Measurement, run: Injection, clause: str) -> Result:
    """11.6.1.1: on the vent, n-dodecane follows the solvent and is back on the baseline before T2."""
    found = scouted(measured, run, channel=1)
    backflush_s = 60 * run.valves[0].at_min
    peaks = found.major(0.003, end_s=backflush_s)
    if len(peaks) < 2:
        words = text(
            "The vent shows no n-dodecane after the solvent before the backflush at {at:.2f} min. "
            "Check the injection, the backflush time and the precolumn."
        ).format(at=backflush_s / 60)
        return Result(checks=[Check("dodecane_vented", False, words, clause)], peaks=found.shown({}, {}))
    end_s = found.limits_s(peaks[-1])[1]
    if clear := end_s < backflush_s - 1:
        words = text("n-Dodecane has left the vent at {end:.2f} min, before the backflush at {at:.2f} min.")
    else:
        words = text(
            "n-Dodecane ends on the vent at {end:.2f} min; it must be back on the baseline before {at:.2f} min."
        )
    words = words.format(end=end_s / 60, at=backflush_s / 60)
    shown = found.shown({"dodecane": peaks[-1]}, {"dodecane": text("n-Dodecane")})
    return Result(checks=[Check("dodecane_vented", clear, words, clause)], peaks=shown)
