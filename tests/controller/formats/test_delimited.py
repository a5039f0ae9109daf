import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.formats import MAX_FILE_BYTES, pick_trace, read_traces
from retrogc.common.text import InputError

TIME_S = np.arange(40) * 0.6
SIGNAL = 990.25 + np.arange(40) % 7 * 5  # on both sides of a thousand


def table(head, row, foot=""):
    """`row` is a format with s, m (minutes), y, y2 and i; "~" in it swaps the decimal sign and the separator."""
    lines = [row.format(s=s, m=s / 60, y=y, y2=2 * y, i=i) for i, (s, y) in enumerate(zip(TIME_S, SIGNAL, strict=True))]
    body = "\n".join(lines) + "\n"
    if "~" in row:
        body = body.translate(str.maketrans(".,_", ",. ", "~"))
    return head + body + foot


def read(source, encoding="utf-8", **options):
    return read_traces(source.encode(encoding), "run.csv", **options)


LAYOUTS = [
    ("time_s,FID1_mV\n", "{s:.1f},{y}", "FID1", "mV"),
    ("TIME_S , FID1_MV \n", "{s:.1f} , {y}", "FID1", "mV"),
    ("Time (min)\tSignal (pA)\n", "{m:.2f}\t{y}", "Signal", "pA"),
    ("Time (min) Signal (pA)\n", "  {m:.2f}   {y}", "Signal", "pA"),
    ("Ret. time, min    Front signal\n", "{m:.2f} {y}", "Front signal", ""),
    ("# time_s signal\n", "{s:e} {y:e}", "signal", ""),
    ("Minutes|Volts\n", "{m:.2f}|{y}", "Signal1", "V"),
    ("Zeit [s];FID [uV]\n", "~{s:.1f};{y:,}", "FID", "µV"),
    ("Время, мин;Сигнал, мВ\n", "~{m:.2f};{y:_}", "Сигнал", "mV"),
    ("Время, мин,Сигнал, мВ\n", "{m:.2f},{y}", "Сигнал", "mV"),
    ("t, с\tU, мВ\n", "~{s:.1f}\t{y:_}", "U", "mV"),
    ("time_s signal\n", "~{s:.1f} {y}", "signal", ""),
    ("时间（分钟）,信号/mV\n", "{m:.2f},{y}", "信号", "mV"),
    ("时间(秒),电压(微伏)\n", "{s:.1f},{y}", "电压", "µV"),
    ('"Time (s)","FID"\n', '"{s:.1f}","{y:,}"', "FID", ""),
    ("Time (s),FID\n", '{s:.1f},"{y:,}"', "FID", ""),
    ("Time (s)\tFID\n", "{s:.1f}\t{y:,}", "FID", ""),
    ("Report 12,,\n,,\nTime,FID,\n(s),(mV),\n\n", "{s:.1f},{y},", "FID", "mV"),
    ("Time,FID\nmin,mV\n----,----\n", "{m:.2f},{y}", "FID", "mV"),
    ("Values,\nTime (s),FID\n", "{s:.1f},{y}\n", "FID", ""),
    ("sep=;\nVial;2024;5\nTime;10:22\nTime (s);FID\n", "{s:.1f};{y}", "FID", ""),
    ("X Axis Units: Minutes\nVial,12\n", "{m:.2f},{y}", "Signal1", ""),
    ("X Axis Units: Minutes\nTime step (ms),600\n", "{m:.2f},{y}", "Signal1", ""),
    ("Sample time (s),FID\n", "{s:.1f},{y}", "FID", ""),
    ("#Point,X(Minutes),Y(Response Units)\n", "{i},{m:.2f},{y}", "Y", "Response Units"),
    (",time_s,FID\n", "{i}0,{s:.1f},{y}", "FID", ""),
    ("Time (min)\tStep (s)\tValue (pA)\n", "{m:.2f}\t0.6\t{y}", "Value", "pA"),
    ("FID,time_s,Remarks\n", "{y},{s:.1f},checked", "FID", ""),
    ("Time,Time (s),FID\n", "10:22:{i:02},{s:.1f},{y}", "FID", ""),
    ("Time (s), FID1 (mVolts)\n", "{s:.3f}, {y:.3f}", "FID1", "mV"),
    ("Time (s),\tFID1 (uVolts)\n", "{s:.3f},\t{y:.3f}", "FID1", "µV"),
    ("Time (s) ,FID1_mVolt\n", "{s:.1f} ,{y}", "FID1", "mV"),
    ("Time (min),254\n", "{m:.2f},{y}", "254", ""),
]


@pytest.mark.parametrize(("head", "row", "name", "unit"), LAYOUTS)
def test_layouts(head, row, name, unit):
    imported = read(table(head, row, "\nEnd of data\n"))
    (trace,) = imported.traces
    assert trace.time_s == pytest.approx(TIME_S)
    assert trace.signal.tolist() == SIGNAL.tolist()
    assert (trace.name, trace.unit, imported.notes) == (name, unit, [])


@pytest.mark.parametrize(
    ("head", "encoding", "name"),
    [
        ("Проба: Бензин АИ-95\nВремя, мин;ПИД\n", "cp1251", "Бензин АИ-95"),
        ("样品名称;汽油\n时间(分);信号\n", "gb18030", "汽油"),
        ("Sample name;汽油 Бензин\nTime (min);FID\n", "utf-16-le", "汽油 Бензин"),
    ],
)
def test_code_pages(head, encoding, name):
    imported = read(table(head, "~{m:.2f};{y:_}").replace(" 0", "\xa00").replace("\n", "\r\n"), encoding)
    assert imported.sample_name == name
    assert imported.traces[0].time_s == pytest.approx(TIME_S)
    assert imported.traces[0].signal.tolist() == SIGNAL.tolist()


def test_a_doubtful_code_page_costs_the_names_and_not_the_numbers():
    content = table("Sample;Öl für Müller\nTime (s);Détecteur\n", "{s:.1f};{y}").encode("cp1252")
    imported = read_traces(content, "f")
    assert (imported.sample_name, imported.traces[0].name, len(imported.traces[0].signal)) == (None, "Signal1", 40)
    assert "--encoding" in str(imported.notes[0])
    assert read_traces(content, "f", encoding="cp1252").sample_name == "Öl für Müller"


def test_two_signals_share_their_times_or_have_their_own():
    first, second = read(table("time_s,FID1_mV,FID2_V\n", "{s:.1f},{y},{y2}")).traces
    assert (second.name, second.unit, second.signal.tolist()) == ("FID2", "V", (2 * SIGNAL).tolist())
    assert [pick_trace([first, second], wanted) for wanted in (2, "2", "fid1")] == [second, second, first]
    with pytest.raises(InputError, match=r"1 \(FID1\), 2 \(FID2\), not 3"):
        pick_trace([first, second], 3)
    first, second = read(table("t (s),A,t (min),B\n", "{s:.1f},{y},{s:.1f},{y2}")).traces
    assert second.time_s == pytest.approx(60 * first.time_s)


def test_a_temperature_is_no_time():
    oven, detector = read(table("Time (s),T (°C),FID\n", "{s:.1f},4{i:02},{y}")).traces
    assert (oven.unit, detector.time_s[1]) == ("°C", 0.6)


def bare(step, points, decimals=6):
    return "".join(f"{step * i:.{decimals}f}\t{5.25 + i % 3}\n" for i in range(points))


@pytest.mark.parametrize(
    ("step", "points", "seconds", "assumed"),
    [(1 / 1200, 2000, 60, "Minutes"), (1 / 300, 3000, 60, "Minutes"), (0.2, 3000, 1, "Seconds")],
)
def test_a_time_unit_is_assumed_only_where_the_other_is_impossible_and_says_so(step, points, seconds, assumed):
    imported = read(bare(step, points))
    assert imported.traces[0].time_s[-1] == pytest.approx(step * (points - 1) * seconds, rel=1e-5)
    assert f"{assumed} were assumed" in str(imported.notes[0])


@pytest.mark.parametrize(("step", "points"), [(0.01, 2000), (0.1, 600), (1, 900), (50.5, 900)])
def test_an_open_time_unit_names_its_option(step, points):
    with pytest.raises(InputError, match="--time-unit"):
        read(bare(step, points))
    assert read(bare(step, points), time_unit="s").traces[0].time_s[1] == step


def test_an_option_overrules_a_doubtful_title_and_settles_an_unknown_unit():
    seconds = "Time (min)\tFID\n" + bare(0.2, 1500)
    for option, step_s, note in [(None, 12, "look like s. Give --time-unit"), ("s", 0.2, "were read as s")]:
        imported = read(seconds, time_unit=option)
        assert (imported.traces[0].time_s[1], note in str(imported.notes[0])) == (step_s, True)
    with pytest.raises(InputError, match=r"1/100 min.* --time-unit"):
        read("Time (1/100 min)\tFID\n" + bare(0.2, 3000))
    assert read("Time (ms)\tFID\n" + bare(50, 9)).traces[0].time_s[1] == pytest.approx(0.05)


@pytest.mark.parametrize(("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)])
def test_an_open_number_format_names_its_option(cell, point, comma):
    source = "time_s;FID\n" + "".join(f"{i};{cell}\n" for i in range(20))
    with pytest.raises(InputError, match=f"Line 2: '{cell}' .* --decimal"):
        read(source)
    assert read(source, decimal=".").traces[0].signal[0] == point
    assert read(source, decimal=",").traces[0].signal[0] == comma


def test_columns_with_different_decimal_signs_are_not_read_in_silence():
    imported = read("time_s;FID\n" + "".join(f"0,{i:02};2.00{i % 5}\n" for i in range(20)))
    assert "'2.000' was read as thousands" in str(imported.notes[0])


def test_evidence_for_the_decimal_sign_counts_however_late_it_comes():
    source = "time_s;FID\n" + "".join(f"{i};1,234\n" for i in range(30_000)) + "30000;0,5\n"
    assert read(source).traces[0].signal[0] == 1.234


@pytest.mark.parametrize("rate_hz", [5, 10, 20, 50])
def test_coarsely_rounded_times_are_made_even(rate_hz):
    imported = read("min\tFID\n" + bare(1 / 60 / rate_hz, 2400, decimals=3))
    assert imported.traces[0].time_s == pytest.approx(np.arange(2400) / rate_hz, abs=0.01)
    assert "Even steps" in str(imported.notes[0])


def test_one_late_point_stays_late():
    time_s = read(table("time_s,FID\n", "{s:.2f},{y}").replace("\n6.00", "\n6.05")).traces[0].time_s
    assert time_s[9:12].tolist() == [5.4, 6.05, 6.6]


def test_a_lost_row_stays_a_gap():
    rows = bare(0.1, 2000, decimals=1).splitlines(keepends=True)
    time_s = read("s\tFID\n" + "".join(rows[:1000] + rows[1001:])).traces[0].time_s
    assert time_s[999:1001].tolist() == [99.9, 100.1]


def test_a_column_that_numbers_the_rows_is_not_the_time():
    assert read(table("", "{i},{s:.1f},{y}"), time_unit="s").traces[0].time_s == pytest.approx(TIME_S)


GOOD = table("time_s,FID1,FID2\n", "{s:.1f},{y},{y2:.2f}")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "is empty"),
        ("time_s,FID\n", "No table"),
        ("5.1\n5.2\n5.3\n", "two columns"),
        ("time_s,FID\n0,1\n1,2\n", "only 2 points"),
        (table("rt_s,area,height\n", "{s},{y},{y}"), "table of peaks"),
        (GOOD.replace("\n6.0,", "\n\n4.0,"), "Line 13: time runs backwards, from 5.4 to 4"),
        (GOOD.replace("\n6.0,", "\n5.4,"), "Line 12: the time 5.4 is repeated"),
        (GOOD + GOOD, "Line 42: 'time_s' in column 1"),
        (GOOD.replace("\n0.0,", "\nn/a,"), "Line 2: 'n/a' in column 1"),
        (GOOD.replace("0.0,990.25,1980.50", "0.0,,"), "Line 2: Column 2 is empty"),
        (GOOD.replace("6.0,1005.25", "6.0,nan"), "Line 12: 'nan' in column 2"),
        (GOOD.replace("6.0,1005.25", "6.0,1e99"), "Line 12: '1e99' in column 2"),
        (GOOD.replace("6.0,1005.25", "6.0,1,005.25"), "Line 12: There are 4 values where other rows have 3"),
        (GOOD.replace("6.0,1005.25,", "6.0,"), "Line 12: There are 2 values"),
        (GOOD.replace(".25", ".25 mV"), "'990.25 mV' in column 2"),
        (table("time_s,FID\n", "{s:.1f},{y}").replace(".", ","), "2 column titles but 4 values"),
        (table("", "{s:.1f} 1 0{i:02}"), "inside the numbers"),
        (table("time_s FID\n", "{s:.1f} 5 3{i:02}.5"), "inside the numbers"),
        (table("", "{s:.1f},5,3{i:02}"), "inside the numbers"),
        ("time_s;FID\n" + "".join(f"0.{i:02};5{',' if i == 7 else '.'}303\n" for i in range(20)), "Line 9: '5,303'"),
        (table("time_s;FID\n", "{s:.1f};{y}").replace("6.0;1005.25", "6.0;1005,25"), "Line 12: .* decimal sign '.'"),
        ("Points: 50\n" + GOOD, "truncated: it has 40 of its 50 points"),
        (table("time_s,FID\n", "17000000{i:02},{y}"), "beyond a week"),
        (table("", "{s:.1f}" + ",{y}" * 9), "limit of 8 signals"),
        (GOOD + "25," + "1" * 20_000 + ",1\n", "longer than"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_file_and_the_cause(source, message):
    with pytest.raises(InputError, match=f"^run.csv.*{message}"):
        read(source)


@pytest.mark.parametrize("row", ["{s:.1f},{y},{y2:.2f}", "{s:.1f}\t{y:.0f}", "{s:e};{y:e}", '"{s:.1f}","{y}"'])
def test_a_file_cut_anywhere_in_its_last_row_is_refused(row):
    source = table("", row).rstrip("\n")
    assert len(read(source, time_unit="s").traces[0].signal) == 40
    for end in range(source.rindex("\n") + 2, len(source)):
        with pytest.raises(InputError, match="truncated"):
            read(source[:end], time_unit="s")


@pytest.mark.parametrize(
    ("content", "kind"),
    [(b"\x89HDF\r\n", "netCDF-4"), (b"PK\x03\x04", "ZIP"), (b"\xd0\xcf\x11\xe0", "xls"), (b"\x07\x01\x02", "")],
)
def test_other_binary_formats_are_refused(content, kind):
    with pytest.raises(InputError, match=f"unsupported binary format.*{kind}"):
        read_traces(content + bytes(range(200)), "run.csv")


def test_limits():
    with pytest.raises(InputError, match="limit of 64 MB"):
        read_traces(bytes(MAX_FILE_BYTES + 1), "run.csv")
    with pytest.raises(InputError, match="limit of 2000000 points"):
        read_traces(b"1,2\n" * 5_000_000, "run.csv")


@pytest.mark.parametrize("option", [{"time_unit": "h"}, {"decimal": ";"}, {"encoding": "zlib"}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=r"must be|unknown"):
        read_traces(GOOD.encode(), "run.csv", **option)


@given(
    values=st.lists(st.integers(-(10**11), 10**11), min_size=3, max_size=30),
    delimiter=st.sampled_from(";\t|"),
    signs=st.sampled_from([".", ".,", ". ", ".'", ",", ",.", ", ", ",\xa0", ",\u202f"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
)
def test_any_convention_gives_the_same_numbers(values, delimiter, signs, newline, encoding):
    rows = [f"{index / 4:.2f}{delimiter}{value / 1000:,.3f}" for index, value in enumerate(values)]
    body = newline.join(rows).translate({ord("."): signs[0], ord(","): signs[1:]})
    (trace,) = read(f"time_s{delimiter}FID{newline}{body}{newline}", encoding).traces
    assert trace.signal.tolist() == [value / 1000 for value in values]
    assert trace.time_s.tolist() == [index / 4 for index in range(len(values))]


@pytest.mark.parametrize(
    ("step_s", "run_s", "per_unit"),
    [(0.1, 120, 1), (0.05, 200, 1), (1, 600, 60), (0.5, 3600, 60), (2, 1800, 60), (0.2, 14000, 60)],
)
def test_the_rate_and_the_length_together_tell_the_unit(step_s, run_s, per_unit):
    time_s = np.arange(round(run_s / step_s)) * step_s
    imported = read("".join(f"{at_s / per_unit:.5f},1.5\n" for at_s in time_s))
    assert np.abs(imported.traces[0].time_s - time_s).max() < 1e-3
    assert len(imported.notes) == 1


@pytest.mark.parametrize(("step", "end"), [(0.01, 30), (0.02, 60), (0.1, 20)])
def test_steps_that_are_round_in_both_units_tell_nothing(step, end):
    with pytest.raises(InputError, match="--time-unit"):
        read("".join(f"{time:.3f},1.5\n" for time in np.arange(0, end, step)))


def test_the_unit_may_stand_above_the_table_as_x_units():
    assert read(table("X units: minutes\n", "{m:.2f},{y}")).traces[0].time_s == pytest.approx(TIME_S)
