"""Setting up a general method, as its forms are posted."""

import pytest

from controller.store import methods
from tests.controller.lab import WITH_REASON
from tests.webui.site import Page

PEAKS = [(60, 1.5, 100), (120, 1.5, 500), (200, 1.5, 200), (220, 1.5, 200)]


class Editor:
    def __init__(self, site):
        self.site, self.sue = site, site.visitor("sue")
        self.address = f"/methods/{site.method_id('Own')}/setup"
        self._load(self.sue.get(self.address))

    def _load(self, response):
        self.page, self.fields, select = Page(response), {}, None
        for name, tag in self.page.tags:
            if name == "input" and (tag.get("type") not in ("checkbox", "radio") or "checked" in tag):
                self.fields[tag["name"]] = tag.get("value", "")
            elif name == "select":
                select = tag["name"]
            elif name == "option" and ("selected" in tag or select not in self.fields):
                self.fields[select] = tag["value"]

    def press(self, button="add", value="1", **typed):
        fields = {key: each for key, each in (self.fields | typed).items() if each is not None}
        response = self.sue.post(self.address, **fields, **{button: value})
        if response.status_code != 303:
            self._load(response)
        return response.status_code

    def save(self, **typed):
        assert self.press("save", reason="set up", **typed) == 303, self.page.words
        return methods.current(self.site.store, "Own")


@pytest.fixture
def editor(site):
    site.method = "general"
    site.queue("First")
    site.press(PEAKS)
    site.method = methods.copy(site.store, "general", "Own", WITH_REASON).name
    return Editor(site)


def test_names_groups_events_and_valves_go_into_the_file_with_its_comments(editor):
    assert editor.press(tool="peak", at_s="1,2", name="н-Бутан <b>") == 200  # the finger misses the peak
    assert "н-Бутан <b> 1.000 min" in editor.page.words
    editor.press(tool="group", start_s="4", end_s="3", name="C6+")
    editor.press(tool="minimum_area", start_s="0", end_s="9", area="2")
    editor.press(tool="valve", start_s="0.1", end_s="0.5", valve="valve1")
    assert methods.current(editor.site.store, "Own").method.labels() == {}  # nothing is stored yet
    saved = editor.save(duration_min="5", r_constant="0.1", r_percent="7", quantitation="external", unit="мг/л")
    method, run = saved.method, saved.method.injection[0]
    assert run.retention_min == {"н_бутан_b": pytest.approx(1, abs=1e-3), "c6_plus": (3, 4)}
    assert (run.duration_min, run.events["FID1"][0].area, [step.at_min for step in run.valves]) == (5, 2, [0.1, 0.5])
    assert (str(method.unit("amount")), method.repeatability("amount", "c6_plus", 10)) == ("мг/л", pytest.approx(0.8))
    assert "# Times are minutes from the start." in saved.source

    again = Editor(editor.site)
    assert (again.fields["r_percent"], again.fields["quantitation"]) == ("7", "external")
    again.press("remove", "c6_plus")
    again.press("remove_event", "0 FID1")
    again.press("remove_valve", "0")
    method = again.save(r_constant="", r_percent="").method
    run = method.injection[0]
    assert (list(run.retention_min), run.events, run.valves, method.precision) == (["н_бутан_b"], {}, (), ())


def test_a_peak_has_one_name_and_a_name_one_peak(editor):
    for at_min, name in (("1", "A"), ("1", "B"), ("2", "b")):
        editor.press(tool="peak", at_s=at_min, name=name)
    assert editor.save().method.injection[0].retention_min == {"b": pytest.approx(2, abs=1e-3)}


def test_typed_factors_give_a_result_at_once(editor):
    for at_min, name in (("1", "A"), ("2", "B")):
        editor.press(tool="peak", at_s=at_min, name=name)
    editor.save(quantitation="normalisation", **{"factor.0": "5", "factor.1": "1"})
    editor.site.queue("Second")
    result = editor.site.report(editor.site.press(PEAKS[:2])).result
    assert result.values["amount"] == pytest.approx({"a": 50, "b": 50, "unidentified": 0}, abs=0.05)


def test_a_refusal_keeps_the_draft(editor):
    editor.press(tool="peak", at_s="1", name="A")
    fields = editor.fields
    for button, typed, words in (
        ("add", {"tool": "peak", "name": "B"}, "Tap the peak"),
        ("add", {"tool": "peak", "at_s": "2"}, "Type a name"),
        ("add", {"tool": "group", "start_s": "0.5", "end_s": "3", "name": "G"}, "A lies inside"),
        ("add", {"tool": "valve", "start_s": "1", "end_s": "30"}, "after the run's end"),
        ("save", {"decimals": "9"}, "Decimal places must be from 0 to 6"),
        ("save", {"quantitation": "internal", "reason": "x"}, "which of the named peaks"),
        ("save", {"through_origin": None, "reason": "x"}, "two levels"),
        ("save", {}, "reason"),
    ):
        editor.fields = fields
        assert editor.press(button, **typed) == 422
        assert words in editor.page.words and "A 1.000 min" in editor.page.words


def test_two_phones_cannot_overwrite_each_other(editor):
    other = Editor(editor.site)
    other.press(tool="peak", at_s="2", name="Theirs")
    other.save()
    editor.press(tool="peak", at_s="1", name="Mine")
    assert editor.press("save", reason="x") == 409 and "Theirs" in editor.page.words
    assert list(methods.current(editor.site.store, "Own").method.labels()) == ["theirs"]


def test_only_a_supervisor_sets_up_and_only_a_copy_of_the_general_method(editor):
    site = editor.site
    assert site.visitor("otto").get(editor.address).status_code == 403
    assert [
        editor.sue.get(f"/methods/{site.method_id(name)}/setup").status_code for name in ("general", "sht0741")
    ] == [404] * 2
    assert editor.sue.get(editor.address, query_string={"draft": "{"}).status_code in (400, 422)
