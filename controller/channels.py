"""Giving a file's signals to a method's channels."""

from collections.abc import Sequence

from controller.formats import pick_trace
from controller.trace import Trace
from retrogc.common.text import InputError, text

MILLIVOLTS = {"V": 1e3, "mV": 1.0, "µV": 1e-3}


def for_channels(
    traces: Sequence[Trace], channels: Sequence[str], signals: Sequence[int | str] | None, files: str
) -> list[Trace]:
    """As `signals` says; or by name; or in order, where the numbers agree."""
    names = [trace.name.casefold() for trace in traces]
    if signals is not None:
        chosen = [pick_trace(traces, signal) for signal in signals[: len(channels)]]
    elif all(names.count(channel.casefold()) == 1 for channel in channels):
        chosen = [pick_trace(traces, channel) for channel in channels]
    else:
        chosen = list(traces)
    if len(set(chosen)) != len(channels):
        raise InputError(
            text(
                "The method needs the channels {channels}, and {file} holds {found}. "
                "Give a signal for each channel, or say which to take: in a job, signals = [1]."
            ).format(channels=", ".join(channels), file=files, found=", ".join(trace.name for trace in traces))
        )
    return chosen
