"""ANDI/AIA chromatograms (ASTM E1947 and E1948), which are netCDF 3 files."""

import io
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np

from controller.formats._dates import andi_date
from controller.formats._details import dated, decoded, signal_unit
from controller.formats._imported import MAX_VALUE, Imported, check_counts
from controller.formats._time import Array, possible_units, rising, to_seconds, unit_named, unknown_unit
from controller.integration import Peak
from controller.trace import Trace
from retrogc.common.text import InputError, Text, text

_NULL = -9999.0
_STRING_SIZES = (2, 4, 8, 16, 32, 64, 128, 255)
_EVEN_WITHIN_STEPS = 0.01
_PEAK_VARIABLES = {
    "peak_retention_time": "rt_s",
    "peak_area": "area",
    "peak_height": "height",
    "peak_width": "width_s",
    "peak_start_time": "start_s",
    "peak_end_time": "end_s",
    "peak_asymmetry": "asymmetry",
    "baseline_start_time": "start_s",
    "baseline_start_value": "baseline_start",
    "baseline_stop_time": "end_s",
    "baseline_stop_value": "baseline_end",
}


def read_andi(content: bytes, time_unit: str | None, encoding: str | None) -> Imported:
    """The vendor's peak table is passed over: its areas have no declared unit."""
    attributes, variables = _open(content)
    notes: list[Text] = []

    def words(key: str) -> str:
        return decoded(attributes.get(key), encoding)

    signal = _numbers(variables, "ordinate_values")
    if signal is None:
        raise InputError(text("This netCDF file is no ANDI chromatogram: it has no ordinate_values."))
    times = rising(_times(variables, len(signal)), lambda index: text("Point {index}", index=index + 1), notes)
    stated = _time_unit(times, words("retention_unit"), time_unit)
    if stated and time_unit and stated != time_unit:
        cause = text(
            "The file gives its times in {stated}, but the time unit was set to {option}. Leave that option out."
        )
        raise InputError(cause.format(stated=stated, option=time_unit))
    time_s = to_seconds(times, stated, time_unit, notes)
    trace = Trace(time_s, signal, words("detector_name") or "Signal1", signal_unit(words("detector_unit")))
    stamp = words("injection_date_time_stamp")
    acquired_at = andi_date(stamp) or dated(stamp, notes)
    return Imported([trace], words("sample_name") or None, acquired_at, words("sample_id_comments"), notes)


def _open(content: bytes) -> tuple[dict[str, Any], dict[str, Any]]:
    from scipy.io import netcdf_file  # large and slow to import, so only when a file needs it

    try:
        with warnings.catch_warnings(action="error"), netcdf_file(io.BytesIO(content), mmap=False) as file:
            return dict(file._attributes), dict(file.variables)
    except Exception:  # scipy checks nothing, so damage comes out as any error at all
        raise InputError(text("This ANDI file is truncated or damaged. Copy or export it again.")) from None


def _numbers(variables: dict[str, Any], key: str) -> Array | None:
    variable = variables.get(key)
    if variable is None:
        return None
    raw = variable.data
    if not isinstance(raw, np.ndarray) or raw.dtype.kind not in "if" or np.squeeze(raw).ndim > 1:
        raise _unusable(key)
    check_counts(raw.size)
    with np.errstate(all="ignore"):
        # Widened as it is, a stored 0.2 s would be 0.200000003 s.
        values = np.array([str(raw.flat[0])] if raw.size == 1 else raw.ravel(), dtype=np.float64)
        try:
            unwritten = np.any(raw == variable._attributes.get("_FillValue", np.nan))
            values *= float(variable._attributes.get("scale_factor", 1))
            values += float(variable._attributes.get("add_offset", 0))
        except (TypeError, ValueError):
            raise _unusable(key) from None
    if raw.size == 1 and (unwritten or values[0] == _NULL or abs(values[0]) > MAX_VALUE):
        return None
    if unwritten or not np.all(np.abs(values) <= MAX_VALUE):
        raise _unusable(key)
    return values


def _unusable(key: str) -> InputError:
    return InputError(text("This ANDI file is incomplete: {key} has missing or unusable values.", key=key))


def _times(variables: dict[str, Any], points: int) -> Array:
    flag = decoded(variables["ordinate_values"]._attributes.get("uniform_sampling_flag"), None).upper()[:1]
    if flag == "N" or (flag != "Y" and "raw_data_retention" in variables):
        times = _numbers(variables, "raw_data_retention")
        if times is None or len(times) != points:
            raise _unusable("raw_data_retention")
        return times
    interval, delay = _numbers(variables, "actual_sampling_interval"), _numbers(variables, "actual_delay_time")
    if interval is None or len(interval) != 1 or interval[0] <= 0:
        raise _unusable("actual_sampling_interval")
    if delay is not None and len(delay) != 1:
        raise _unusable("actual_delay_time")
    return float(0 if delay is None else delay[0]) + float(interval[0]) * np.arange(points, dtype=np.float64)


def _time_unit(times: Array, written: str, option: str | None) -> str | None:
    """The file's unit, as far as it can be trusted. None leaves it to the option, or to the times themselves."""
    stated, possible = unit_named(written), possible_units(times)
    if not written:
        return None if option or possible == ["min"] else "s"
    # Some programs name the unit of their peak table here, and keep the trace in seconds.
    if stated and not (stated == "min" and possible == ["s"]):
        return stated
    if option:
        return None
    raise unknown_unit(written, times)


def write_andi(
    trace: Trace,
    peaks: Sequence[Peak],
    names: Sequence[str | None] = (),
    *,
    sample_name: str | None = None,
    acquired_at: float | None = None,
    comment: str = "",
) -> bytes:
    """Times are in seconds, areas in the signal's unit × s, and words in UTF-8. `names` go with `peaks`, in order."""
    from scipy.io import netcdf_file

    stamp = "" if acquired_at is None else f"{datetime.fromtimestamp(acquired_at, UTC):%Y%m%d%H%M%S%z}"
    attributes = {
        "dataset_completeness": "C1+C2" if peaks else "C1",
        "aia_template_revision": "1.0",
        "netcdf_revision": "2.3",
        "dataset_origin": "RetroGC",
        "separation_experiment_type": "gas chromatography",
        "injection_date_time_stamp": stamp,
        "sample_name": sample_name,
        "sample_id_comments": comment,
        "detector_name": trace.name,
        "detector_unit": trace.unit.replace("µ", "u"),
        "retention_unit": "seconds",
    }
    buffer = io.BytesIO()
    with netcdf_file(buffer, "w") as file:
        for key, value in attributes.items():
            if value:
                setattr(file, key, value.encode(errors="replace"))
        for size in _STRING_SIZES:
            file.createDimension(f"_{size}_byte_string", size)
        _write_trace(file, trace)
        if peaks:  # netCDF takes a dimension of zero for an unlimited one
            _write_peaks(file, peaks, names or [peak.group for peak in peaks])
        file.flush()
        return buffer.getvalue()


def _write_trace(file: Any, trace: Trace) -> None:
    time_s, signal = trace.time_s, trace.signal
    if len(time_s) < 2:
        raise InputError(text("There are only {count} points, which is no chromatogram.", count=len(time_s)))
    grid_s, interval_s = np.linspace(time_s[0], time_s[-1], len(time_s), retstep=True)
    scalars = {
        "actual_delay_time": time_s[0],
        "actual_sampling_interval": interval_s,
        "actual_run_time_length": time_s[-1] - time_s[0],
        "detector_minimum_value": signal.min(),
        "detector_maximum_value": signal.max(),
    }
    for key, value in scalars.items():
        file.createVariable(key, "f", ()).data[...] = value
    file.createDimension("point_number", len(signal))
    ordinate = file.createVariable("ordinate_values", "f", ("point_number",))
    ordinate[:] = signal
    even = np.abs(time_s - grid_s).max() <= _EVEN_WITHIN_STEPS * interval_s
    ordinate.uniform_sampling_flag = b"Y" if even else b"N"
    if not even:  # single precision would be a millisecond out late in a long run
        file.createVariable("raw_data_retention", "d", ("point_number",))[:] = time_s


def _write_peaks(file: Any, peaks: Sequence[Peak], names: Sequence[str | None]) -> None:
    file.createDimension("peak_number", len(peaks))
    total = sum(peak.area for peak in peaks if peak.area > 0) or 1.0
    columns = {key: [getattr(peak, field) for peak in peaks] for key, field in _PEAK_VARIABLES.items()}
    columns["peak_area_percent"] = [100 * peak.area / total for peak in peaks]
    for key, values in columns.items():
        file.createVariable(key, "f", ("peak_number",))[:] = [_NULL if value is None else value for value in values]
    file.createVariable("manually_reintegrated_peaks", "h", ("peak_number",))[:] = [p.code == "M" for p in peaks]
    _write_strings(file, "peak_name", [name or "" for name, _ in zip(names, peaks, strict=True)], 32)
    _write_strings(file, "peak_start_detection_code", [peak.code[:1] for peak in peaks], 2)
    _write_strings(file, "peak_stop_detection_code", [peak.code[-1:] for peak in peaks], 2)


def _write_strings(file: Any, key: str, strings: list[str], usual_size: int) -> None:
    # C readers need a closing zero, and no character may be cut in half.
    encoded = [s.encode(errors="replace")[: _STRING_SIZES[-1] - 1].decode(errors="ignore").encode() for s in strings]
    size = next(size for size in _STRING_SIZES if size >= usual_size and size > max(map(len, encoded)))
    characters = np.array(encoded, dtype=f"S{size}").view("S1").reshape(len(strings), size)
    file.createVariable(key, "c", ("peak_number", f"_{size}_byte_string"))[:] = characters
