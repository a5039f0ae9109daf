import re

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.methods import library
from controller.methods.common.model import Change
from controller.methods.common.quantities import quantity_label, unit
from retrogc.common.text import InputError, Text
from tests.controller.methods.synthetic import method, released, source

OWN = ("sht0741", "sht0693", "sht0230-1", "sht0230-2")


def test_there_are_eight_methods():
    assert set(library.BUILT_IN) == {*OWN, "sht0558", "gost56720-a", "gost56720-b", "general"}


@pytest.mark.parametrize("method_id", library.BUILT_IN)
def test_each_method_describes_itself(method_id):
    found = method(method_id)
    assert all(str(quantity_label(quantity)) and str(unit(quantity)) for quantity in found.components())
    for role in found.roles():
        keys = [field.key for field in found.fields(role)]
        assert len(set(keys)) == len(keys)
    assert msgspec.to_builtins(found)["calculation"] == method_id


@pytest.mark.parametrize("method_id", [*OWN, "sht0558", "gost56720-a", "gost56720-b"])
def test_a_laboratorys_copy_of_a_released_file_loads_and_asks_for_the_same_entries(method_id):
    old, new = released(method_id), method(method_id)
    assert type(old) is type(new)
    assert {field.key for field in old.fields("sample")} <= {field.key for field in new.fields("sample")}


def test_an_unknown_id_is_no_path():
    with pytest.raises(InputError, match="not known"):
        library.source("../../pyproject")


@pytest.mark.parametrize(
    ("method_id", "old", "new", "words"),
    [
        ("sht0741", "ready_band_c", "ready_bnd_c", "ready_bnd_c"),
        ("sht0741", '"sht0741"', '"os"', "calculation must be one of"),
        ("sht0741", '"sht0741"', "[1]", "calculation must be one of"),
        ("sht0741", "benzene = [2.8, 3.5]", "benzine = [2.8, 3.5]", "Did you mean “benzene”"),
        ("sht0741", "benzene = [2.8, 3.5]", "", "“benzene” is missing"),
        ("sht0741", "benzene = [2.8, 3.5]", "benzene = 3.1", "needs a window"),
        ("sht0741", "benzene = [2.8, 3.5]", "benzene = [3.5, 2.8]", "must start before"),
        ("sht0741", "benzene = [2.8, 3.5]", "benzene = [2.7, 3.5]", "overlap"),
        ("sht0741", "[9.0, 10.5]", "[9.0, 12.5]", "after the run's end"),
        ("sht0741", "at_min = 11.8", "at_min = 12.8", "“Reset” at 12.8 min"),
        ("sht0741", "at_min = 8.8", "at_min = 2.0", "out of turn"),
        ("sht0741", "at_min = 2.75", "at_min = 3.7", "isolate the trap, backflush, and release"),
        ("sht0741", 'zone = "trap", target_c = 180', 'zone = "tarp", target_c = 180', "tarp"),
        ("sht0741", "trap = 105.0", "trap = nan", "trap"),
        ("sht0741", '["saturates"]', '["saturated"]', "saturated"),
        ("sht0741", "range = [28.0, 78.0]", "range = [78.0, 28.0]", "must start"),
        ("sht0741", "{ constant = 1.9 }", "{ constant = -1.9 }", "no limit above zero"),
        ("sht0741", "{ constant = 1.9 }", "{}", "no limit above zero"),
        ("sht0741", "olefins = [5.0, 65.0]", "olefins = [65.0, 5.0]", "must start"),
        ("sht0741", "olefins = 0.6880", "olefins = 688.0", "density"),
        ("sht0741", 'role = "qc"', 'role = "check"', "check"),
        ("sht0741", '["FID1"]', '["FID1", "FID2"]', "channels"),
        ("sht0741", "[scouting]", "[injection.events]\nFID2 = []\n[scouting]", "FID2"),
        ("sht0741", "[scouting]", '[injection.events]\nFID1 = [{kind = "width", width_s = -1}]\n[scouting]', "width"),
        ("sht0693", "o_xylene = 13.9", "o_xylene = 12.4", "must rise"),
        ("sht0693", "toluene = 9.7", "toluene = 1e-320", "from 0.001 min"),
        ("sht0693", "toluene = 9.7", "toluene = 9.7\no_xylene = 13.0", "o_xylene"),
        ("sht0693", '= "2-hexanone"', '= "hexanone"', "internal_standard"),
        ("sht0693", 'vent_channel = "FID2"', 'vent_channel = "FID1"', "vent_channel"),
        ("sht0230-1", "propane = 2.35", "dme = 2.35", "dme"),
        ("sht0230-1", "n_butane = 4.12", "", "“n_butane” is missing"),
        ("sht0230-1", 'inlet = "liquid_valve"', 'inlet = "vaporiser"', "routine blank"),
        ("sht0230-2", "etbe = {", "ethane = {", "already in use"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(method_id, old, new, words):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        library.parse(source(method_id, (old, new)), "mine.toml")
    assert "mine.toml" in str(caught.value)


def test_a_huge_file_is_refused():
    with pytest.raises(InputError, match="longer than"):
        library.parse("#" * 300_000, "mine.toml")


@given(st.sampled_from(OWN), st.integers(0, 10**6), st.sampled_from(["0", "-1", "1e14", '""', "[]", "{}", "true"]))
def test_any_value_anywhere_is_taken_or_refused_in_words(method_id, which, value):
    original = library.source(method_id)
    places = list(re.finditer(r'(?<== )("[^"]*"|[\d.]+|\[[\d., ]+\])', original))
    place = places[which % len(places)]
    try:
        found = library.parse(original[: place.start()] + value + original[place.end() :], "mine.toml")
    except InputError as error:
        assert "mine.toml" in str(error)
    else:
        assert found.fields("qc")


def test_the_version_follows_the_values_alone():
    version = library.version(source("sht0741"))
    assert library.version(source("sht0741", ("duration_min = 12.0", "duration_min=12  # ours"))) == version
    assert library.version(source("sht0741", ("duration_min = 12.0", "duration_min = 12.1"))) != version


def test_changes_keep_the_comments_and_everything_else():
    changes = [
        Change(("injection", 0, "valves", 0, "at_min"), Text("Isolate"), 2.75, 2.7),
        Change(("injection", 0, "retention_min", "benzene", 1), Text("Benzene"), 3.5, 3.55),
    ]
    expected = source("sht0741", ("at_min = 2.75", "at_min = 2.7"), ("[2.8, 3.5]", "[2.8, 3.55]"))
    assert library.apply_changes(source("sht0741"), changes) == expected


@pytest.mark.parametrize(
    ("path", "old", "new", "words"),
    [
        (("injection", 0, "valves", 0, "at_min"), 2.6, 2.7, "has been edited since"),
        (("injection", 0, "valves", 9, "at_min"), 2.75, 2.7, "has been edited since"),
        (("injection", 0, "duration_min"), 12.0, 5.0, "after the run's end"),
    ],
)
def test_a_stale_or_impossible_change_is_refused(path, old, new, words):
    with pytest.raises(InputError, match=words):
        library.apply_changes(source("sht0741"), [Change(path, Text("Time"), old, new)])
