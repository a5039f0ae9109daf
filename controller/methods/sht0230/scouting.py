"""The time at which NB/SH/T 0230 turns the polar column to the second FID (8.3)."""

from collections.abc import Mapping

from msgspec.structs import replace

from controller.methods.common.method import Injection
from controller.methods.common.model import Check, Measurement, Result
from controller.methods.common.scouting import changes, minutes, refused, scouted
from retrogc.common.text import Text, text

_UNRETAINED_S = 120.0  # a solvent or a balance gas is gone by then


def cut(
    measured: Measurement, run: Injection, old: Injection, lead_min: float, oxygenates: Mapping[str, Text], clause: str
) -> Result:
    """Toluene leaves the polar column first, then dimethyl ether (Figure A.1)."""
    found = scouted(measured, run)
    peaks = found.major(0.005, start_s=_UNRETAINED_S)
    if len(peaks) != 2:
        words = text(
            "The run shows {count} peaks, where toluene and dimethyl ether are expected. "
            "Check the mixture and the length of the scouting run."
        ).format(count=len(peaks))
        return refused(words, clause, found.shown({}, {}))
    toluene, dme = peaks
    cut_min = minutes(toluene.rt_s - 60 * lead_min)
    cutting = {step.valve for step in run.valves}
    valves = tuple(replace(step, at_min=cut_min) if step.on and step.valve in cutting else step for step in old.valves)
    # The other oxygenates are not in the mixture. They have moved as dimethyl ether has.
    times, dme_min = dict(old.retention_min), old.retention_min.get("dme")
    for name, at in old.retention_min.items():
        if name in oxygenates and isinstance(at, float) and isinstance(dme_min, float):
            times[name] = minutes(dme.rt_s * at / dme_min)
    words = text(
        "Toluene is at {toluene:.2f} min and dimethyl ether at {dme:.2f} min, so the cut is at {cut:.2f} min. "
        "The oxygenates' times move in step with dimethyl ether."
    ).format(toluene=toluene.rt_s / 60, dme=dme.rt_s / 60, cut=cut_min)
    labels = {name: oxygenates.get(name, Text(name)) for name in times}
    return Result(
        checks=[Check("scouting", True, words, clause)],
        peaks=found.shown(
            {"toluene": toluene, "dme": dme}, {"toluene": text("Toluene"), "dme": text("Dimethyl ether")}
        ),
        proposal=changes(0, old, replace(old, valves=valves, retention_min=times), labels),
    )
