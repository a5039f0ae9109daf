"""What a detector's signal says about its health: clipping, gaps, a silent ADC and a flame that is out."""

from collections.abc import Iterator
from itertools import pairwise

from firmware.messages import Notice
from firmware.sampler import Batch
from firmware.wiring import Channel
from retrogc.common.text import Text, text

GAP_S = 0.25  # five frames
FLAME_OUT_S = 5.0  # longer than the dip after a valve switch or a solvent peak
SILENT_S = 2.0
_CLIP_FRACTION = 0.995  # of the span; outputs differ a little in where they saturate


class Detector:
    def __init__(self, name: str, wiring: Channel) -> None:
        self._name = name
        self._wiring = wiring
        self.signal_mv: float | None = None
        self._heard_s: float | None = None  # the last sample's time, or when sampling began
        self.waiting_for: Text | None = text("Waiting for the first reading of {channel}.", channel=name)
        self._low_since_s: float | None = None
        self._flame_out = False

    def watch(self, batch: Batch, mv_per_code: float, now_s: float) -> None:
        if not batch.codes:
            self._heard_s = now_s if self._heard_s is None else self._heard_s
            if now_s - self._heard_s >= SILENT_S:
                self.signal_mv = None
                self.waiting_for = text(
                    "There is no signal from {channel}. Check the ADC board and its wiring.", channel=self._name
                )
            return
        self._heard_s = batch.times_s[-1]
        self.signal_mv = batch.codes[-1] * mv_per_code
        limit_mv = self._wiring.flame_out_below_mv
        if limit_mv is None or sum(batch.codes) / len(batch.codes) * mv_per_code >= limit_mv:
            self._low_since_s = None
        elif self._low_since_s is None:
            self._low_since_s = self._heard_s
        self._flame_out = self._low_since_s is not None and self._heard_s - self._low_since_s >= FLAME_OUT_S
        self.waiting_for = self._flame_text() if self._flame_out else None

    def pause(self) -> None:
        """It is not being sampled."""
        self.signal_mv = self._heard_s = None

    def doubts(self, batch: Batch, mv_per_code: float, previous_s: float) -> Iterator[tuple[float | None, Notice]]:
        """About a batch that has been watched, each with its time if it has one. `previous_s` is the sample before."""
        if batch.error:
            lost = text(
                "Samples of {channel} were lost to an ADC error ({cause}). Check the ADC board, its supply and wiring."
            ).format(channel=self._name, cause=batch.error)
            yield None, Notice("adc_error", lost)
        if not batch.codes:
            return
        if batch.times_s[-1] - previous_s > GAP_S:
            for before_s, after_s in pairwise([previous_s, *batch.times_s]):
                if after_s - before_s > GAP_S:
                    yield before_s, self.gap(after_s - before_s)
        for sign, code, end_mv in (
            (1, max(batch.codes), self._wiring.span_mv),
            (-1, min(batch.codes), self._wiring.floor_mv),
        ):
            if sign * (code * mv_per_code - _CLIP_FRACTION * end_mv) >= 0:
                clipped = text(
                    "{channel} reached the end of the GC's output at {limit_mv:g} mV, so the signal is cut off. "
                    "Check the detector's range and zero, or inject less."
                ).format(channel=self._name, limit_mv=end_mv)
                yield batch.times_s[batch.codes.index(code)], Notice("clipped", clipped)
        if self._flame_out:
            yield self._low_since_s, Notice("flame_out", self._flame_text())

    def gap(self, length_s: float) -> Notice:
        return Notice(
            "gap", text("The trace of {channel} has a gap of {length_s:.1f} s.", channel=self._name, length_s=length_s)
        )

    def _flame_text(self) -> Text:
        return text(
            "{channel} reads below {limit_mv:g} mV, so its flame seems to be out. Check the flame, hydrogen and air. "
            "If it is lit, raise the GC's zero, or lower flame_out_below_mv in the wiring file."
        ).format(channel=self._name, limit_mv=self._wiring.flame_out_below_mv)
