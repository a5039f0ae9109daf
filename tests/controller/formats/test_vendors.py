import struct
from datetime import datetime, timedelta

import numpy as np
import pytest

from controller.formats import read_file, read_traces
from retrogc.common.text import InputError
from tests.controller.formats import vendor_files as files
from tests.controller.formats.vendor_files import COUNTS, TIME_S

WHEN = datetime(2024, 3, 25, 14, 10)
VERSIONS = ["30", "81", "130", "179", "181"]
SHEET = "xl/worksheets/sheet2.xml"


def read(content, **options):
    return read_traces(content if isinstance(content, bytes) else content.encode(), "run", **options)


def holds_the_counts(trace, factor=1.0):
    return np.allclose(trace.time_s, TIME_S, atol=1e-3) and np.allclose(trace.signal, factor * np.array(COUNTS))


def details(file):
    return file.sample_name, file.acquired_at and datetime.fromtimestamp(file.acquired_at), len(file.notes)


def rows(form):
    times = [(at_s, WHEN + timedelta(seconds=at_s)) for at_s in TIME_S]
    return "".join(form.format(s=at_s, at=at, y=count) + "\n" for (at_s, at), count in zip(times, COUNTS, strict=True))


@pytest.mark.parametrize("version", VERSIONS)
def test_chemstation(version):
    file = read(files.chemstation(version, name="汽油"))
    assert holds_the_counts(file.traces[0], 0.5)
    assert (file.traces[0].name, file.traces[0].unit, *details(file)) == ("FID1A", "pA", "汽油", WHEN, 0)


def test_a_chemstation_value_has_48_bits_whose_low_half_has_no_sign():
    counts = [2**31 + 5, -(2**31) - 5, 2**40] * 20
    assert read(files.chemstation("181", counts)).traces[0].signal.tolist() == [count / 2 for count in counts]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("lost", [1, 200, 808, 4000])
def test_a_truncated_chemstation_file_is_refused(version, lost):
    with pytest.raises(InputError, match=f"version {version} is truncated"):
        read(files.chemstation(version, COUNTS * 30)[:-lost])


@pytest.mark.parametrize("version", ["8", "131", "182"])
def test_another_chemstation_version_is_refused_by_name(version):
    with pytest.raises(InputError, match=f"version {version} cannot be read"):
        read(files.chemstation(version))


def test_a_real_chemstation_file_equals_its_export(shared):
    (trace,), (export,) = (
        read_file(shared / "real" / f).traces for f in ("vendors/chemstation.ch", "simdis/blank.csv")
    )
    assert trace.time_s == pytest.approx(export.time_s, abs=0.04)
    assert trace.signal == pytest.approx(export.signal, rel=1e-6)


def test_peaksimple_gives_the_first_of_each_pair_and_puts_the_month_first():
    file = read(files.PEAKSIMPLE)
    assert holds_the_counts(file.traces[0])
    assert (file.traces[0].name, file.traces[0].unit, *details(file)) == ("FID", "µV", "Tank 7", WHEN.replace(day=5), 0)


@pytest.mark.parametrize("content", [files.ezchrom(sign) for sign in "\t, "] + [files.ezchrom().replace(b".", b",")])
def test_ezchrom(content):
    first, second = (file := read(content)).traces
    assert holds_the_counts(first, 0.001)
    assert (second.time_s[-1], second.signal.tolist()) == (pytest.approx(11.6), COUNTS[::2])
    assert (first.unit, second.unit, *details(file)) == ("mV", "µV", "Tank 7", WHEN, 0)


@pytest.mark.parametrize("title", [b"", b"sep=,\nExported signals\n\n"])
def test_stacked_signals(title):
    first, second = (file := read(title + files.stacked())).traces
    assert holds_the_counts(first) and holds_the_counts(second, 2)
    assert (first.name, second.name, *details(file)) == ("FID1A", "TCD2B", "Tank 7", WHEN, 0)


def test_a_row_of_details_is_not_the_first_point():
    file = read('"SampleName"\t"Channel"\t"Vial"\r"14"\t"FID"\t"3"\r' + rows("{s}\t{y}"), time_unit="s")
    assert (holds_the_counts(file.traces[0]), file.sample_name) == (True, "14")


@pytest.mark.parametrize(
    "head",
    [
        "Injection\tTank 7\nInjection Number\t18\nInjection Date\t3/25/2024\nInjection Time\t2:10:00 PM\n",
        "Injection\tTank 7\nInject Time\t25/03/2024 14:10:00\n",
        "Название пробы:\tTank 7\nДата ввода:\t25.03.2024\nВремя ввода:\t14:10\n",
        "Проба\tTank 7\nДата и время анализа\t25 марта 2024 г. 14:10\n",
        "样品名称：Tank 7\n进样日期：2024年3月25日\n进样时间：下午 2:10:00\n",
        "Sample ID\tS1\nSample Name\tTank 7\nDate\t2024-03-25\nTime\t14:10\n",
    ],
)
def test_the_name_and_the_date(head):
    assert details(read(head + "Time (s)\tValue (mVolt)\n" + rows("{s}\t{y}"))) == ("Tank 7", WHEN, 0)


@pytest.mark.parametrize("date", ["3/5/2024 2:10:00 PM", "yesterday"])
def test_a_date_that_cannot_be_read_is_noted(date):
    file = read(f"Acquired,{date}\ntime_s,FID\n" + rows("{s},{y}"))
    assert (file.acquired_at, date in str(file.notes[0]), "undated" in str(file.notes[0])) == (None, True, True)


@pytest.mark.parametrize(
    ("head", "row", "at", "notes"),
    [
        ("Time,FID (mV)\n", "{at:%H:%M:%S.%f},{y}", None, 1),
        ("", "{at:%Y-%m-%d %H:%M:%S.%f}\t{s}\t{y}", WHEN, 1),
        ("Date,Time,FID\n", "{at:%m/%d/%Y,%I:%M:%S.%f %p},{y}", WHEN, 1),
        ("Дата;Время;Сигнал\n", "{at:%d.%m.%Y;%H:%M:%S,%f};{y}", WHEN, 1),
        ("Time,FID\n", "{at:%M:%S.%f},{y}", None, 1),
        ("Elapsed time,FID\n", "00:00:{s:04.1f},{y}", None, 0),
        ("Time (s),FID,Date,Clock\n", "{s},{y},{at:%m/%d/%Y,%H:%M:%S}", WHEN, 0),
    ],
)
def test_a_loggers_clock(head, row, at, notes):
    (trace,) = (file := read(head + rows(row))).traces
    assert (holds_the_counts(trace), *details(file)) == (True, None, at, notes)


def test_a_clock_passes_midnight_and_may_show_whole_seconds():
    times = [datetime(2024, 3, 25, 23, 59, 50) + timedelta(seconds=i / 5) for i in range(200)]
    file = read("Time,FID\n" + "".join(f"{at:%H:%M:%S},1.5\n" for at in times))
    assert file.traces[0].time_s == pytest.approx(np.arange(200) / 5, abs=0.03)


@pytest.mark.parametrize("clock", [False, True])
def test_a_workbook(clock):
    (trace,) = (file := read(files.zipped(files.workbook_parts(clock)))).traces
    assert (holds_the_counts(trace), trace.name, trace.unit) == (True, "FID", "mV")
    assert details(file) == ("Tank 7", WHEN if clock else None, int(clock))


def changed(path, old, new):
    parts = files.workbook_parts()
    assert old in parts[path]
    return files.zipped(parts | {path: parts[path].replace(old, new, 1)})


def lying_about_its_size():
    content = bytearray(files.zipped({SHEET: ""} | files.workbook_parts() | {SHEET: "<a>" + " " * 10**6}))
    struct.pack_into("<I", content, content.index(b"PK\x01\x02") + 24, 5000)
    return bytes(content)


def one_long_string_in_every_cell():
    parts = files.workbook_parts() | {"xl/sharedStrings.xml": f"<sst><si><t>{'x' * 9000}</t></si></sst>"}
    return files.zipped(parts | {SHEET: "<a>" + ("<row>" + '<c t="s"><v>0</v></c>' * 200 + "</row>") * 40 + "</a>"})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: files.PEAKSIMPLE.replace(b"=60", b"=61"), "60 of its 61 points"),
        (lambda: files.PEAKSIMPLE.replace(b"5Hz", b"0Hz"), "<RATE> as '0Hz'"),
        (lambda: files.PEAKSIMPLE.replace(b"-663,", b"x,", 1), "'x' in column 1"),
        (lambda: files.ezchrom()[:-60], "truncated"),
        (lambda: files.ezchrom().replace(b"\t30\t", b"\t20\t"), "Total Data Points"),
        (lambda: files.stacked("Tank 8"), "several samples"),
        (lambda: files.stacked() * 5, "limit of 8 signals"),
        (lambda: rows("{at:%H:%M:%S.%f},{y}").replace("14:10:01.000000", "5"), "some rows only"),
        (lambda: files.chemstation("179")[:0x1800] + bytes(8 * 2_000_001), "limit of 2000000 points"),
        (lambda: files.zipped(files.workbook_parts())[:-30], "workbook is truncated"),
        (lambda: changed(SHEET, "<v>-663</v>", ""), "Line 5"),
        (lambda: changed(SHEET, '<row r="63">', '<row r="999999999">'), "damaged"),
        (lambda: changed(SHEET, "<worksheet>", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet>'), "damaged"),
        (lambda: changed(SHEET, "<sheetData>", "<a>" * 100), "damaged"),
        (lambda: changed(SHEET, "<sheetData>", " " * 64_000_000), "Unpacked, .* 64 MB"),
        (lambda: changed("xl/sharedStrings.xml", "<si>", " " * 8_000_000), "Unpacked, .* 8 MB"),
        (lambda: changed(SHEET, "<sheetData>", "<c/>" * 2_600_000), "about 500000 cells"),
        (lying_about_its_size, "damaged"),
        (one_long_string_in_every_cell, "Unpacked, .* 64 MB"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(InputError, match=message):
        read(make())
