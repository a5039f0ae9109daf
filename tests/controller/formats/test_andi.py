import subprocess
import sys

import netCDF4
import numpy as np
import pytest
from msgspec.structs import replace

from controller.formats import read_file, read_traces, write_andi
from controller.integration import Peak
from controller.trace import Trace
from retrogc.common.text import InputError

SIGNAL = 5 + np.arange(100) % 9 / 4
PEAK = Peak(12.5, 300.0, 40.0, 10.0, 15.0, 5.0, 5.5, "BV", 2.0, None, None, 900.0)
NOON_2024_03_25 = 1711368000


def vendor_file(signal=SIGNAL, flag="Y", variables=None, **attributes):
    """Written by the netCDF library itself, so that reader and writer are not tested against each other alone."""
    file = netCDF4.Dataset("made", "w", format="NETCDF3_CLASSIC", memory=1)
    file.setncatts(attributes)
    file.createDimension("point_number", len(signal))
    for key, value in ({"actual_sampling_interval": 0.2} | (variables or {})).items():
        if value is not None:
            file.createVariable(key, "f4", ("point_number",) if np.ndim(value) else ())[...] = value
    ordinate = file.createVariable("ordinate_values", "f4", ("point_number",))
    ordinate[:] = signal
    if flag:
        ordinate.uniform_sampling_flag = flag
    return bytes(file.close())


def read(content, **options):
    return read_traces(content, "run.cdf", **options)


@pytest.mark.parametrize(
    ("unit", "interval"),
    [
        ("seconds", 0.2),
        ("Time-Sec", 0.2),
        ("time in seconds", 0.2),
        (" ", 0.2),
        ("Minutes", 0.2 / 60),
        ("min", 0.2 / 60),
    ],
)
@pytest.mark.parametrize("flag", ["Y", None])
def test_time_units_and_a_negative_delay(unit, interval, flag):
    variables = {"actual_sampling_interval": interval, "actual_delay_time": -2 * interval}
    (trace,) = read(vendor_file(flag=flag, variables=variables, retention_unit=unit)).traces
    assert trace.time_s == pytest.approx(np.arange(-2, 98) * 0.2, abs=1e-5)
    assert trace.signal.tolist() == SIGNAL.tolist()


@pytest.mark.parametrize("delay", [None, -9999, 9.96921e36])
def test_without_a_unit_or_a_delay_times_are_seconds_from_zero(delay):
    assert read(vendor_file(variables={"actual_delay_time": delay})).traces[0].time_s[:2].tolist() == [0, 0.2]


@pytest.mark.parametrize("unit", ["scans", "Minutes"])
def test_a_unit_that_is_unknown_or_absurd_names_its_option(unit):
    content = vendor_file(np.ones(6000), retention_unit=unit)  # in minutes: 20 hours, a point every 12 s
    with pytest.raises(InputError, match=f"{unit}.*--time-unit"):
        read(content)
    assert read(content, time_unit="s").traces[0].time_s[1] == 0.2


@pytest.mark.parametrize(
    ("stamp", "moment"),
    [
        ("20240325070000-0500", NOON_2024_03_25),
        ("2024,03,25,17:30:00+0530", NOON_2024_03_25),
        ("2024-03-25T12:00:00Z", NOON_2024_03_25),
        ("1900,01,01,00:00:00+0000", None),
        ("39910325120000+0000", None),
        ("20240231120000+0000", None),
        ("20240325120000+9900", None),
        ("unknown", None),
    ],
)
def test_dates(stamp, moment):
    assert read(vendor_file(injection_date_time_stamp=stamp)).acquired_at == moment


def test_names_in_a_code_page():
    assert read(vendor_file(sample_name="Бензин".encode("cp1251"))).sample_name == "Бензин"
    doubtful = vendor_file(sample_name="БЕНЗИН".encode("cp1251"))
    assert (read(doubtful).sample_name, read(doubtful, encoding="cp1251").sample_name) == (None, "БЕНЗИН")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variables": {"actual_sampling_interval": None}}, "actual_sampling_interval"),
        ({"variables": {"actual_sampling_interval": 0}}, "actual_sampling_interval"),
        ({"flag": "N"}, "raw_data_retention"),
        ({"flag": "N", "variables": {"raw_data_retention": np.arange(100) % 60}}, "Point 61: time runs backwards"),
        ({"signal": [1, 2, np.nan, 3]}, "ordinate_values"),
        ({"signal": [1, 2, 9.96921e36, 9.96921e36]}, "ordinate_values"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=f"^run.cdf: .*{message}"):
        read(vendor_file(**arguments))


def test_a_file_cut_anywhere_is_refused():
    content = write_andi(Trace(np.arange(100) / 5, SIGNAL), [PEAK])
    for end in range(4, len(content) - 4, 7):
        with pytest.raises(InputError, match="truncated"):
            read(content[:end])


def test_an_independent_reader_finds_the_trace_and_the_peak_table():
    names = ["苯", "Ароматические углеводороды без бензола", None]
    peaks = [PEAK, replace(PEAK, rt_s=16.0, area=100.0, code="M", asymmetry=1.25), replace(PEAK, area=600.0)]
    trace = Trace(np.arange(100) / 4 - 1, SIGNAL, "FID2", "mV")
    content = write_andi(trace, peaks, names, sample_name="汽油", acquired_at=NOON_2024_03_25, comment="Simulated")
    with netCDF4.Dataset("written", memory=content) as file:
        assert (file.sample_name, file.sample_id_comments, file.detector_unit) == ("汽油", "Simulated", "mV")
        assert (file.injection_date_time_stamp, file.retention_unit) == ("20240325120000+0000", "seconds")
        assert (file["actual_sampling_interval"][...], file["actual_delay_time"][...]) == (0.25, -1)
        assert file["ordinate_values"][:].tolist() == SIGNAL.tolist()
        assert file["ordinate_values"].uniform_sampling_flag == "Y"
        assert file["peak_retention_time"][:].tolist() == [12.5, 16, 12.5]
        assert file["peak_area"][:].tolist() == [300, 100, 600]
        assert file["peak_area_percent"][:].tolist() == [30, 10, 60]
        assert file["manually_reintegrated_peaks"][:].tolist() == [0, 1, 0]
        assert netCDF4.chartostring(file["peak_name"][:], "utf-8").tolist() == [*names[:2], ""]
        assert netCDF4.chartostring(file["peak_stop_detection_code"][:]).tolist() == ["V", "M", "V"]


@pytest.mark.parametrize("time_s", [np.arange(100) * 0.05, 5000 + np.cumsum(0.05 + np.arange(100) % 3 * 0.01)])
def test_round_trip_without_peaks(time_s):
    content = write_andi(
        Trace(time_s, SIGNAL, "ПИД", "µV"), [], sample_name="№ 1", acquired_at=1e9, comment="Simulated"
    )
    imported = read(content)
    (trace,) = imported.traces
    assert trace.time_s == pytest.approx(time_s, abs=1e-6)
    assert (trace.signal.tolist(), trace.name, trace.unit) == (SIGNAL.tolist(), "ПИД", "µV")
    assert (imported.sample_name, imported.acquired_at, imported.comment) == ("№ 1", 1e9, "Simulated")
    with netCDF4.Dataset("written", memory=content) as file:
        assert len(file["ordinate_values"]) == 100


def test_text_is_read_without_scipy():
    code = (
        "import sys, controller.formats as f; f.read_traces(b'time_s,y\\n0,1\\n1,2\\n2,1\\n', 'f');"
        "print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("name", ["CLASSVP", "DIONEX", "HP-CH", "SOLV001", "WATERS4"])
def test_vendors_files_give_their_published_signal(shared, name):
    time_s, signal = np.loadtxt(shared / f"real/peaks/{name}.signal.csv", delimiter=",", skiprows=1).T
    (trace,) = read_file(shared / f"real/formats/{name}.CDF").traces
    assert trace.time_s == pytest.approx(time_s, abs=1e-3)
    assert trace.signal == pytest.approx(signal, rel=1e-6)
