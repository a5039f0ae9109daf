"""What History shows of each sample, its plot of a value over time, and its spreadsheet."""

import csv
import io
import re

import pytest

from tests.controller.lab import DAY_S, GASOLINE
from tests.webui.site import Page
from webui import listing


def with_benzene(percent):
    return GASOLINE | {"benzene": percent, "saturates": 51 - percent}


def set_limit(day, high, **more):
    address = f"/methods/{day.method_id()}/specification?name=Euro"
    assert day.visitor("sue").post(address, **{"high.mass_percent.benzene": high}, **more).status_code == 303


def numbers(page):
    return [int(number) for number in re.findall(r"#(\d+) ·", page.words)]


def test_a_row_has_its_number_main_values_and_verdict_which_the_filters_find(day):
    visitor = day.visitor()
    row = re.search(r"Tank 3 #5 · 2026-03-02 09:00 · sht0741 (.*?) Control", visitor.page("/history").words)[1]
    assert re.fullmatch(r"Saturates \S+ Olefins .*Benzene 0\.8\d .*% \(V/V\)", row)  # 1 % by mass, and denser
    set_limit(day, "1.1")
    day.run("Rich", with_benzene(1.20))
    day.run("Rich", with_benzene(1.22))
    words = visitor.page("/history").words
    assert "sht0741 Mean of 2 determinations Benzene 1.21 % (m/m) Outside" in words
    assert "sht0741 Benzene 1.00 % (m/m) Inside" in words
    assert numbers(visitor.page("/history", verdict="outside")) == [7, 6]
    assert numbers(visitor.page("/history", verdict="inside", approval="awaiting")) == [5]
    assert numbers(visitor.page("/history", approval="approved")) == []


def test_the_limits_page_chooses_whether_rounded_values_are_judged(day):
    day.run("Edge", with_benzene(1.103))
    for more, verdict in (({}, "outside"), ({"rounded": "1"}, "inside")):
        set_limit(day, "1.1", **more)
        assert numbers(day.visitor().page("/history", q="Edge", verdict=verdict)) == [6]


def test_a_value_is_plotted_over_time_for_one_name_alone(day):
    set_limit(day, "1.1")
    for days, name, benzene in ((1, "Tank 3", 0.8), (0, "Tank 30", 1.5), (3, "Tank 3", 0.9)):
        day.now += days * DAY_S
        day.run(name, with_benzene(benzene))
    page = day.visitor().page("/history/trend", sample=5)
    assert re.findall(r"#(\d) 2026-03-0\d \S+ (?:Flagged )?(\d\.\d\d) ", page.words) == [
        ("8", "0.90"),
        ("6", "0.80"),
        ("5", "1.00"),
    ]
    x, y = ([float(tag[key][:-1]) for name, tag in page.tags if name == "circle"] for key in ("cx", "cy"))
    assert (x[1] - x[0]) / (x[2] - x[0]) == pytest.approx(1 / 4, abs=0.01)
    assert (y[2] - y[0]) / (y[1] - y[0]) == pytest.approx(1 / 2, abs=0.01)
    assert sorted(re.findall(r" (03-0\d)", page.words)) == ["03-02", "03-03", "03-06"]
    assert "Euro: ≤ 1.1 % (m/m)" in page.words
    assert day.visitor().get("/history/trend?sample=1").status_code == 422  # a blank


@pytest.mark.parametrize(("language", "separator", "sign"), [("en", ",", "."), ("ru", ";", ","), ("zh", ",", ".")])
def test_all_that_was_found_is_one_spreadsheet(day, monkeypatch, language, separator, sign):
    monkeypatch.setattr(listing, "_CHUNK", 2)
    for benzene in (1.20, 1.22):
        day.run("=Tank, 4", with_benzene(benzene))
    day.run("Tank 5", outcome="aborted")
    visitor = day.visitor(language=language)
    address = next(link for link in visitor.page("/history", q="tank").links if ".csv" in link)
    head, *rows = csv.reader(io.StringIO(visitor.get(address).data.decode("utf-8-sig")), delimiter=separator)
    assert [row[2] for row in rows] == ["Tank 5", "'=Tank, 4", "'=Tank, 4", "Tank 3"]
    assert {len(row) for row in rows} == {len(set(head))}
    own, mean = (i for i, title in enumerate(head) if re.search(r"(Benzene|Бензол|(?<!非)苯).*(m/m|масс)", title))
    expected = [("", ""), ("1.22", "1.21"), ("1.20", "1.21"), ("1.00", "")]
    assert [(row[own], row[mean]) for row in rows] == [tuple(v.replace(".", sign) for v in each) for each in expected]


def test_too_many_rows_for_a_spreadsheet_are_refused(day, monkeypatch):
    monkeypatch.setattr(listing, "MOST_CSV_ROWS", 4)
    assert "More than 4 samples" in Page(day.visitor().get("/history.csv")).words
    assert day.visitor().get("/history.csv?role=qc").status_code == 200
