"""The integration events that a person can add to a run, and how each is made on the plot."""

from collections.abc import Mapping
from dataclasses import dataclass

import msgspec

from controller.integration import Event
from retrogc.common.text import InputError, Text, text
from webui import forms


@dataclass(frozen=True)
class Tool:
    label: Text
    hint: Text
    taps: tuple[str, ...] = ("start_s", "end_s")  # the event's times, in the order that they are tapped
    setting: tuple[str, Text] | None = None  # one more key of the event, which is typed
    manual: bool = False


_SPAN = text("Tap where it starts, then where it ends.")

TIMES = {"at_s": text("At, min"), "start_s": text("Start, min"), "end_s": text("End, min")}
TOOLS = {
    "draw_baseline": Tool(text("Draw baseline"), text("Tap the two ends of the new baseline."), manual=True),
    "move_limits": Tool(
        text("Move limits"),
        text("Tap the peak, then its new start, then its new end."),
        ("at_s", "start_s", "end_s"),
        manual=True,
    ),
    "split": Tool(text("Split peak"), text("Tap where the peak is to be split."), ("at_s",), manual=True),
    "merge": Tool(text("Merge peaks"), text("Tap before the first peak, then after the last."), manual=True),
    "add": Tool(text("Add peak"), _SPAN, manual=True),
    "delete": Tool(text("Delete peak"), text("Tap the peak."), ("at_s",), manual=True),
    "off": Tool(text("Integration off"), _SPAN),
    "valley_to_valley": Tool(text("Valley to valley"), _SPAN),
    "horizontal_baseline": Tool(text("Horizontal baseline"), _SPAN),
    "skim": Tool(text("Tangent skim"), _SPAN),
    "threshold": Tool(text("Threshold"), _SPAN, setting=("signal_to_noise", text("Signal-to-noise"))),
    "width": Tool(text("Peak width"), _SPAN, setting=("width_s", text("Width, s"))),
    "minimum_area": Tool(text("Minimum area"), _SPAN, setting=("area", text("Area"))),
    "minimum_height": Tool(text("Minimum height"), _SPAN, setting=("height", text("Height"))),
    "group": Tool(text("Timed group"), _SPAN, setting=("name", text("Name"))),
}


def event(typed: Mapping[str, str]) -> Event:
    """From the editor's form, whose times are minutes."""
    kind = forms.choice(typed.get("tool", ""), list(TOOLS))
    tool = TOOLS[kind]
    if not all(typed.get(key, "").strip() for key in tool.taps):
        raise InputError(tool.hint)
    keys: dict[str, object] = {"kind": kind}
    times_s = {key: round(60 * forms.number(typed[key], TIMES[key]), 3) for key in tool.taps}
    if "start_s" in times_s:
        ends = sorted(("start", "end"), key=lambda end: times_s[f"{end}_s"])  # they may be tapped from right to left
        for end, tapped in zip(("start", "end"), ends, strict=True):
            keys[f"{end}_s"] = times_s[f"{tapped}_s"]
            if kind == "draw_baseline" and typed.get("free"):
                keys[f"{end}_level"] = forms.optional_number(typed.get(f"{tapped}_level", ""), text("Height"))
    if tool.setting:
        key, label = tool.setting
        keys[key] = typed.get(key, "").strip()[:80] if key == "name" else forms.number(typed.get(key, ""), label)
    made: Event = msgspec.convert(times_s | keys, Event)
    return made


def describe(edit: Event) -> Text:
    keys = msgspec.to_builtins(edit)
    tool = TOOLS[keys["kind"]]
    label = text("{name}: {remark}", name=tool.label, remark=keys[tool.setting[0]]) if tool.setting else tool.label
    if "start_s" not in tool.taps:
        return text("{edit} at {at_min:.3f} min", edit=label, at_min=keys["at_s"] / 60)
    start_min, end_min = keys.get("start_s", 0) / 60, keys["end_s"] / 60 if "end_s" in keys else None
    return text("{edit} from {start_min:.3f} to {end_min:.3f} min", edit=label, start_min=start_min, end_min=end_min)
