from datetime import datetime

import pytest

from controller.formats import read_file, read_traces
from retrogc.common.text import InputError


def section(title, points=20, details=""):
    rows = "".join(f"{index / 1500:.5f}\t{1000 + index}\n" for index in range(points))
    return f"[{title}]\nInterval(msec)\t40\n# of Points\t{points}\n{details}R.Time (min)\tIntensity\n{rows}\n"


def export(*sections, acquired="2024/3/25 14:05:09"):
    return (
        "[Header]\nApplication Name\tLabSolutions\n\n"
        f"[Sample Information]\nAcquired\t{acquired}\nSample Type\t0:Unknown\nSample Name\t汽油\n\n"
        "[Peak Table(Ch1)]\n# of Peaks\t3\nPeak#\tR.Time\tArea\n1\t0.350\t25\n2\t0.650\t40\n3\t0.750\t40\n\n"
    ) + "".join(sections)


def read(source):
    return read_traces(source.replace("\n", "\r\n").encode("gb18030"), "run.txt")


@pytest.mark.parametrize("signs", ["\t.", ";.", ";,", ",."])
def test_every_chromatogram_is_read_and_no_other_section(signs):
    scaled = "Intensity Units\tmV\nIntensity Multiplier\t0.001\n"
    source = export(
        section("Chromatogram (Ch1)"),
        section("LC Status Trace(Oven)"),
        section("Chromatogram (Ch3)", points=0),
        section("LC Chromatogram(Detector A-Ch2)", 30, scaled),
    )
    imported = read(source.translate(str.maketrans("\t.", signs)).replace("R,Time", "R.Time"))
    first, second = imported.traces
    assert (imported.sample_name, first.name, first.unit, first.signal[-1]) == ("汽油", "Ch1", "", 1019)
    assert (second.name, second.unit, second.signal[-1]) == ("Detector A-Ch2", "mV", pytest.approx(1.029))
    assert second.time_s[-1] == pytest.approx(29 * 0.04, abs=0.001)


@pytest.mark.parametrize(
    ("written", "moment"),
    [
        ("2024/3/25 14:05:09", datetime(2024, 3, 25, 14, 5, 9)),
        ("3/25/2024 2:05:09 PM", datetime(2024, 3, 25, 14, 5, 9)),
        ("25/03/2024 12:05:09 AM", datetime(2024, 3, 25, 0, 5, 9)),
        ("01.02.2024 14:05", datetime(2024, 2, 1, 14, 5)),
        ("01/02/2024 14:05:09", None),
        ("1/1/1970 0:00:00", None),
        ("2024/13/25 14:05:09", None),
    ],
)
def test_a_date_is_read_only_where_it_is_certain(written, moment):
    imported = read(export(section("Chromatogram (Ch1)"), acquired=written))
    assert imported.acquired_at == (moment and moment.timestamp())


def test_a_file_cut_anywhere_is_refused():
    source = export(section("Chromatogram (Ch1)")).rstrip()
    for end in range(source.index("[Peak"), len(source)):
        with pytest.raises(InputError, match="truncated"):
            read(source[:end])


def test_a_fault_is_placed_by_its_line_in_the_whole_file():
    source = export(section("Chromatogram (Ch1)")).replace("\t1007", "\t10o7")
    with pytest.raises(InputError, match=f"Line {source[: source.index('10o7')].count(chr(10)) + 1}: '10o7'"):
        read(source)


def test_reference_files(shared):
    export = read_file(shared / "real/formats/labsolutions_layout.txt")
    (trace,) = export.traces
    assert (export.sample_name, len(trace.signal), trace.signal[0]) == ("Two peaks", 1500, -361)
    assert trace.time_s[trace.signal.argmax()] == pytest.approx(0.350 * 60, abs=0.04)
    (ladder,) = read_file(shared / "real/formats/alkane_ladder.xy").traces
    assert (len(ladder.signal), ladder.time_s[-1]) == (37500, pytest.approx(750, abs=0.01))
