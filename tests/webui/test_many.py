"""A list pasted into the queue, and several files imported at once."""

import io
import re
import time

import numpy as np
import pytest
from flask import g

from controller.formats import Trace, write_andi
from controller.store import methods, samples
from controller.store.samples import Search
from retrogc.common.text import InputError
from tests.controller.lab import GASOLINE, gaussians, groups
from tests.webui.site import Page
from webui import pasting

MORNING = time.mktime((2026, 3, 21, 8, 30, 0, 0, 0, -1))
WEIGHED = [
    ("Tank 3", "007", MORNING, {"sample_g": 18.25, "standard_g": 0.8125}),
    ('"North", 5"', "", None, {"sample_g": 18.5, "standard_g": 0.8}),
]


@pytest.fixture
def understand(site):
    fields = methods.current(site.store, "sht0693").method.fields("sample")

    def understood(pasted, day_first=None):
        rows = pasting.split(pasted, fields)
        listed = pasting.read(rows, pasting.guess(rows, fields), "sample", fields, day_first)
        return [(each.name, each.batch, each.sampled_at, each.entries) for each, _ in listed.values()]

    with site.app.test_request_context():
        g.language = "en"
        yield understood


@pytest.mark.parametrize(
    "pasted",
    [
        # Excel: tabs, CRLF, a last line break, and quotes left as they are.
        "Name\tBatch\tSampling time\tSample, g\tInternal standard (g)\r\n"
        'Tank 3\t007\t3/21/2026 8:30 AM\t18.25\t0.8125\r\n"North", 5"\t\t\t18.5\t0.8\r\n',
        # A title, empty rows and columns, numbered rows that are not yet used, and a heading on two lines.
        'Журнал проб\t\t\t\t\t\t\t\n\t\t\t\t\t\t\t\n№\t"Наименование\nпробы"\tПартия\tДата\tВремя\t\tПроба, г\t'
        "Внутренний стандарт, г\n1\t Tank\xa03 \t007\t21.03.26\t8:30\t\t18,25\t0,8125\n"
        '\n2\t"North", 5"\t\t\t\t\t18,5\t0,8\n3',
        "\ufeff样品名称\t批号\t采样时间\t试样（g）\t内标物\nTank 3\t007\t2026年3月21日 8:30\t１８．２５\t0.8125\n"
        '"North", 5"\t\t\t18.5\t0.8',
        # Files, opened in Notepad.
        '"Name"\t"Batch"\t"Date"\t"sample_g"\t"standard_g"\n"Tank 3"\t"007"\t"2026-03-21 8:30"\t"18.25"\t"0.8125"\n'
        '"""North"", 5"""\t""\t""\t"18.5"\t"0.8"',
        "name,batch,sampled_at,sample_g,standard_g\nTank 3,007,2026-03-21 08:30:00,18.25,0.8125\n"
        '"""North"", 5""",,,18.5,0.8',
        'SAMPLE;Lot;Date;sample_g;standard_g;\rTank 3;007;2026/3/21 8:30;18,25;0,8125;\r"""North"", 5""";;;18,5;,8;',
    ],
)
def test_a_list_reads_the_same_however_the_spreadsheet_gave_it(understand, pasted):
    assert understand(pasted) == WEIGHED


def test_without_headings_only_the_name_is_guessed(understand):
    assert [each[0] for each in understand('Tank 3, top\nSample\n"Lukoil"\n')] == ["Tank 3, top", "Sample", '"Lukoil"']
    assert understand("1\tTank 3\t18.25\t0.8125") == [("Tank 3", "", None, {})]
    assert understand("Name\tSample, mg\nTank 3\t18250") == [("Tank 3", "", None, {})]


@pytest.mark.parametrize(
    ("pasted", "cause"),
    [
        ("Name\tDate\nA\t21.03.2026\n\nB\t01/02/2026", "Line 4: .*01/02/2026"),
        ("Name\tDate\nA\t########", "Line 2: "),
        ("Name\tDate\nA\t8:30", "Line 2: "),
        ("Name\tsample_g\nA\t#DIV/0!", "Line 2: Sample: “#DIV/0!” is not a number"),
        ("Name\tsample_g\nA\t18.5\nB\t1,018", "Line 3: Write 1,018 without a thousands separator"),
        ("Name\tSample\nA\tB", "Two columns are marked “Name”"),
        ("\t\n \n", "at least one line"),
        ("Name\tBatch\n", "at least one line"),
        ("A\n" * 600, "may have 500 rows"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_line(understand, pasted, cause):
    with pytest.raises(InputError, match=cause):
        understand(pasted)


def test_a_list_is_queued_only_as_it_was_shown_and_only_whole(site):
    otto = site.visitor("otto")

    def check(pasted, **more):
        page = Page(otto.post("/queue/paste", method="sht0693", list=pasted, **more))
        stamps = [tag["value"] for _, tag in page.tags if tag.get("name") == "checked"]
        return page, more | {"head": page.fields["head"], "checked": stamps[0] if stamps else ""}

    pasted = "Tank 3\t0,8\t18,2\t2\nTank 4\t0,9\t18,4\t1"
    page, form = check(pasted)
    assert "Line 1: Internal standard, 2-hexanone has not been entered." in page.words
    columns = ["name", "entry.standard_g", "entry.sample_g", "count"]
    page, form = check(pasted, **form, **{f"column.{index}": key for index, key in enumerate(columns)})
    assert "Tank 3 × 2 Internal standard, 2-hexanone: 0.8 g Sample: 18.2 g" in page.words
    page, longer = check(pasted + "\nTank 5\t0,9\t18,4\t499", **form)
    assert "Tank 5" in page.words
    assert "Line 3: The queue holds" in check(pasted + "\nTank 5\t0,9\t18,4\t499", **longer)[0].words
    assert samples.in_state(site.store, "queued") == []
    assert otto.post("/queue/paste", method="sht0693", list=pasted, **form).status_code == 303
    queued = [(each.name, each.entries["sample_g"]) for each in samples.in_state(site.store, "queued")]
    assert queued == [("Tank 3", 18.2), ("Tank 3", 18.2), ("Tank 4", 18.4)]


def andi(file_name, benzene=1.0, **header):
    time_s = np.arange(0, 720, 0.2)
    trace = Trace(
        time_s, gaussians(time_s, groups(GASOLINE | {"benzene": benzene, "saturates": 51 - benzene})), unit="mV"
    )
    return io.BytesIO(write_andi(trace, [], **header)), file_name


def history(site, count):
    return samples.history(site.store, Search(), count)[::-1]


def test_several_files_become_a_sample_each_named_by_the_file(day):
    otto = day.visitor("otto")
    response = otto.post(
        "/import", batch="B7", file=[andi("run 10.cdf", 0.5), andi("run 9.cdf", 0.8, sample_name="Old")]
    )
    assert re.search(r"#6 Old .* run 9\.cdf .*#7 run 10 .* run 10\.cdf", otto.page(response.location).words)
    assert [(each.batch, round(day.mass(each), 2)) for each in history(day, 2)] == [("B7", 0.8), ("B7", 0.5)]


def test_named_files_are_determinations_of_one_sample_in_the_order_of_their_dates(day):
    files = [andi("a.cdf", 0.81, acquired_at=day.now), andi("b.cdf", 0.8, acquired_at=day.now - 900)]
    day.visitor("otto").post("/import", name="Tank 9", file=files)
    first, second = history(day, 2)
    assert (first.series, round(day.mass(first), 2)) == (second.series, 0.8)


def test_one_bad_file_or_a_shared_weight_imports_nothing(site):
    otto = site.visitor("otto")

    def refusal(**form):
        response = otto.post("/import", **form)
        assert (response.status_code, history(site, 1)) == (422, [])
        return Page(response).words

    assert "b.cdf" in refusal(file=[andi("a.cdf"), (io.BytesIO(b"CDF\x01"), "b.cdf")])
    two = b"Time (s),A (mV),B (mV)\n" + b"".join(b"%d,1,2\n" % n for n in range(50))
    assert "b.csv" in refusal(file=[(io.BytesIO(two), "a.csv"), andi("b.csv")], signals="2")
    weights = {"method": "sht0693", "entry.sample_g": "18", "entry.standard_g": "0.8"}
    assert "every file" in refusal(**weights, file=[andi("a1"), andi("b1")], file2=[andi("a2"), andi("b2")])
    assert "as many files" in refusal(method="sht0693", file=[andi("a1"), andi("b1")], file2=[andi("a2")])
    first, second = ([andi(str(n), sample_name=name) for n, name in enumerate(names)] for names in ("AB", "BA"))
    assert "different samples" in refusal(method="sht0693", file=first, file2=second)


def test_samples_of_two_injections_are_paired_and_wait_for_their_weights(site):
    otto = site.visitor("otto")
    response = otto.post("/import", method="sht0693", file=[andi("b1"), andi("a1")], file2=[andi("a2"), andi("b2")])
    assert re.search(r"a1 \+ a2 .* Waiting .* b1 \+ b2 .* Waiting", otto.page(response.location).words)
