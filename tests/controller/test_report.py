from msgspec.structs import replace

from controller.integration import Peak
from controller.methods.common.model import Change, Check, Line, NamedPeak, Result
from controller.report import peak_text, report_rows, report_text, sample_document, tables
from retrogc.common.text import Text

PEAK = Peak(90.0, 300.0, 40.0, 85.0, 95.0, 5.0, 5.5, "BV", 2.0, None, 1.5, 900.0, ("clipped",))
RESULT = Result(
    values={"mass_percent": {"benzene": 0.7128, "olefins": None}},
    lines=[
        Line("mass_percent", "benzene", Text("苯"), "0.71", Text("% (m/m)")),
        Line("mass_percent", "olefins", Text("Olefins"), "—", Text("% (m/m)")),
        Line("mass_percent", "rest", Text("Rest"), "9", Text("% (m/m)"), headline=False),
    ],
    checks=[Check("fine", True, Text("Fine.")), Check("range", False, Text("Too low."), "SH/T 0741 1.2")],
    peaks=[NamedPeak(0, 1, "benzene", Text("苯"), PEAK)],
    proposal=[Change(("injection", 0), Text("Backflush"), 3.6, 3.75)],
)


def test_document():
    document = sample_document("A", "sample", RESULT)
    assert document["results"] == {"mass_percent": {"benzene": 0.7128, "olefins": None}}
    assert document["reported"]["mass_percent"]["benzene"] == "0.71"
    assert document["flags"] == ["Too low. (SH/T 0741 1.2)"]
    assert [(check["code"], check["passed"]) for check in document["checks"]] == [("fine", True), ("range", False)]
    assert document["peaks"][0].items() >= {"injection": 1, "channel": 2, "component": "benzene", "area": 300}.items()
    assert document["proposal"] == [{"path": ("injection", 0), "label": "Backflush", "old": 3.6, "new": 3.75}]


def test_text_aligns_wide_letters_and_cannot_steer_the_terminal():
    assert report_text("A\x1b[2J", RESULT).splitlines() == [
        "A [2J",
        "-----",
        "           % (m/m)",
        "  苯          0.71",
        "  Olefins        —",
        "  Backflush: 3.6 -> 3.75 (proposed)",
        "  Checks passed: 1 of 2",
        "  ! Too low. (SH/T 0741 1.2)",
    ]


def test_a_long_table_is_set_in_columns(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    lines = [Line("boiling_point_c", str(n), Text(f"{n} %"), f"{200 + n}.0", Text("°C")) for n in range(1, 100)]
    shown = report_text("A", Result(lines=[*RESULT.lines, *lines]))
    assert all(f"{200 + n}.0" in shown for n in range(1, 100))
    assert len(shown.splitlines()) < 35
    assert max(map(len, shown.splitlines())) <= 80


def test_rows_hold_values_flags_and_peaks_in_the_reader_s_language():
    rows = report_rows("A", RESULT, lambda words: str(words).upper())
    assert rows[0] == ["SAMPLE", "A"]
    assert ["苯", "0.71", "% (M/M)", 0.7128, "MASS FRACTION"] in rows
    assert ["REST", "9", "% (M/M)", None, "MASS FRACTION"] in rows
    assert ["TOO LOW.", "SH/T 0741 1.2"] in rows
    assert (rows[-2][4], rows[-1][:5]) == ("AREA", ["苯", 1, 2, 90, 300])


def test_peak_table():
    *_, first, second = peak_text([PEAK, replace(PEAK, area=900.0, flags=())], "mV").splitlines()
    assert " ".join(first.split()) == "1 1.500 90.00 300.00 25.000 40.000 2.00 1.50 900 BV clipped"
    assert "75.000" in second
    assert peak_text([], "") == "No peaks."


def test_a_remark_is_shown_and_is_not_counted_as_a_test():
    result = Result(checks=[Check("single", True, Text("Only one."), "15.1", advisory=True)])
    assert report_text("A", result).splitlines()[2:] == ["  - Only one."]
    assert report_rows("A", result)[-2:] == [["Note", "Clause"], ["Only one.", "15.1"]]


def test_quantities_share_a_table_only_where_their_units_tell_them_apart():
    def line(quantity, component, unit, label=None):
        return Line(quantity, component, Text(label or component), "1", Text(unit))

    lines = [
        *(line(quantity, point, "°C") for quantity in ("boiling_point_c", "d86_c") for point in ("10", "50")),
        *(line(quantity, "propane", quantity) for quantity in ("mass_percent", "mole_percent")),
        line("relative_density", "calculated", "", "Density"),
        line("vapour_pressure_kpa", "calculated", "kPa", "Pressure"),
    ]
    *shared, singles = tables(lines)
    quantities = [sorted({each.quantity for each in table}) for table in shared]
    assert quantities == [["boiling_point_c"], ["d86_c"], ["mass_percent", "mole_percent"]]
    assert [str(each.label) for each in singles] == ["Density", "Pressure, kPa"]
