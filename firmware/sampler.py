"""Reading the detectors: conversions are started and collected on a fixed grid, and nothing waits for one."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from firmware.board import Board
from firmware.drivers.adc import Adc
from firmware.drivers.ads1263 import POWER_UP_S, Ads1263
from firmware.wiring import Ads1263Wiring, Wiring

FRAME_S = 0.05  # 20 Hz
IDLE_FRAME_S = 0.5  # between runs the signal is only shown and watched
_CATCH_UP_S = 0.5  # later than this, frames are given up instead of made up


@dataclass(slots=True)
class Batch:
    """One channel's samples since they were last taken."""

    times_s: list[float] = field(default_factory=list)  # mid-conversion
    codes: list[int] = field(default_factory=list)
    error: str | None = None  # why one was lost


class Sampler:
    """A late pass does not cost a sample: each frame has time to spare, so conversions follow one another closely
    until they are back on the grid. Every sample carries the time at which it was really taken."""

    def __init__(self, wiring: Wiring, board: Board) -> None:
        self._wiring = wiring
        self._now = board.clock.now
        self._adc = _open_adc(wiring, board)
        self._done_s = -inf  # when the last conversion that was started is sure to have ended
        self.restart(list(wiring.channels), IDLE_FRAME_S, self._now())

    def restart(self, channels: Sequence[str], frame_s: float, start_s: float) -> None:
        """Anything not yet taken is dropped."""
        plan = self._plan = self._adc.plan(len(channels))
        wired = self._wiring.channels
        self.mv_per_code = {name: plan.mv_per_code * wired[name].divider for name in channels}
        self._batches = {name: Batch() for name in channels}
        self._slots = [  # a frame's conversions: offset, channel, inputs, and whether it ends its sample
            (frame_s * place / len(channels) + n * plan.spacing_s, name, wired[name].inputs, n == plan.conversions - 1)
            for place, name in enumerate(channels)
            for n in range(plan.conversions)
        ]
        self._frame_s = frame_s
        self._start_s = start_s
        self._frame = self._slot = 0
        self._converting: tuple[str, bool, float] | None = None  # channel, whether it ends its sample, start
        self._good = self._code_sum = 0
        self._time_sum_s = 0.0
        self.due_s = max(start_s, self._done_s)  # the ADS1115 ignores a start while it is still converting

    def tick(self, now_s: float) -> None:
        """Collect one conversion and start the next. Call at `due_s`."""
        self.collect(now_s)
        if self._slot == 0 and now_s - self._start_s - self._frame * self._frame_s > _CATCH_UP_S:
            self._frame = round((now_s - self._start_s) / self._frame_s)
        _, channel, inputs, ends_sample = self._slots[self._slot]
        try:
            self._adc.start(inputs)
        except OSError as error:
            self._lose(channel, ends_sample, error)
        else:
            now_s = self._now()
            self._converting = channel, ends_sample, now_s
        self._slot += 1
        if self._slot == len(self._slots):
            self._slot = 0
            self._frame += 1
        self._done_s = now_s + self._plan.longest_s
        self.due_s = max(self._start_s + self._frame * self._frame_s + self._slots[self._slot][0], self._done_s)

    def collect(self, now_s: float) -> None:
        """Read the conversion under way, if it has ended."""
        if self._converting is None or now_s < self._done_s:
            return
        channel, ends_sample, started_s = self._converting
        self._converting = None
        try:
            self._code_sum += self._adc.read()
        except OSError as error:
            self._lose(channel, ends_sample, error)
            return
        self._time_sum_s += started_s
        self._good += 1
        if ends_sample:
            if self._good == self._plan.conversions:
                batch = self._batches[channel]
                batch.times_s.append(self._time_sum_s / self._good + self._plan.conversion_s / 2)
                batch.codes.append(self._code_sum)
            self._good = self._code_sum = 0
            self._time_sum_s = 0.0

    def take(self) -> dict[str, Batch]:
        batches, self._batches = self._batches, {name: Batch() for name in self._batches}
        return batches

    def _lose(self, channel: str, ends_sample: bool, error: OSError) -> None:
        batch = self._batches[channel]
        batch.error = batch.error or error.strerror or str(error)
        if ends_sample:
            self._good = self._code_sum = 0
            self._time_sum_s = 0.0


def _open_adc(wiring: Wiring, board: Board) -> Adc:
    if isinstance(wiring.adc, Ads1263Wiring):
        board.output(wiring.adc.reset_pin)(True)  # low, as it is from boot, the chip is powered down
        board.sleep(POWER_UP_S)
        return Ads1263(board.spi(wiring.spi_device(wiring.adc.cs_pin)), wiring.mains_hz, board.clock.now)
    from firmware.drivers.ads1115 import Ads1115  # Adafruit's packages are loaded only where they are used

    largest_mv = max(channel.largest_input_mv for channel in wiring.channels.values())
    return Ads1115(board.i2c(), wiring.adc.i2c_address, largest_mv, wiring.mains_hz)
