"""Sets the clock for the controller, which may not. Reads the seconds since 1970, and answers in one line."""

import calendar
import fcntl
import struct
import sys
import time
from pathlib import Path

EARLIEST_S = calendar.timegm((2025, 1, 1, 0, 0, 0))
LATEST_S = calendar.timegm((2100, 1, 1, 0, 0, 0))  # where a DS3231's leap years go wrong
SYNCHRONISED = Path("/run/systemd/timesync/synchronized")
TRUSTED_S = 24 * 3600
BATTERY_CLOCK = Path("/dev/rtc0")
RTC_SET_TIME = 0x4024700A  # linux/rtc.h


def obey(line: bytes) -> str:
    try:
        epoch_s = float(line)
    except ValueError:
        return "implausible"
    if not EARLIEST_S <= epoch_s < LATEST_S:
        return "implausible"
    if SYNCHRONISED.exists() and abs(time.time() - SYNCHRONISED.stat().st_mtime) < TRUSTED_S:
        return "synchronised"
    try:
        if BATTERY_CLOCK.exists():  # first, so that a refusal leaves both clocks as they were
            at = time.gmtime(round(epoch_s))
            fields = at.tm_sec, at.tm_min, at.tm_hour, at.tm_mday, at.tm_mon - 1, at.tm_year - 1900
            with BATTERY_CLOCK.open("rb") as device:
                fcntl.ioctl(device, RTC_SET_TIME, struct.pack("6i12x", *fields))
        time.clock_settime(time.CLOCK_REALTIME, epoch_s)
    except OSError as error:
        return str(error)
    return "set"


if __name__ == "__main__":
    answer = obey(sys.stdin.buffer.readline(40))
    print(answer)
    sys.exit(answer != "set")
