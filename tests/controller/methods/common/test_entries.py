import pytest

from controller.methods.common.entries import check_entries
from controller.methods.common.model import Field, IncompleteError
from retrogc.common.text import InputError, Text

FIELDS = [
    Field("sample_g", Text("Sample"), required=True, low=1, high=10),
    Field("carbon_numbers", Text("Alkanes"), "integers", low=1, high=44),
    Field("boiling_points", Text("Points"), "pairs"),
    Field("step", Text("Step"), "choice", choices={"one": Text("One")}),
]


def test_good_entries_pass_and_a_missing_one_is_incomplete():
    entries = {"carbon_numbers": [1, 44], "boiling_points": [[1, -42.0]], "step": "one"}
    check_entries(FIELDS, entries | {"sample_g": 10})
    with pytest.raises(IncompleteError, match="sample_g"):
        check_entries(FIELDS, entries)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ({"sampel_g": 5}, "Did you mean “sample_g”"),
        ({"zzz": 5}, "Use one of: sample_g"),
        ({"sample_g": 0.5}, "at least 1"),
        ({"sample_g": 11}, "at most 10"),
        *(({"sample_g": bad}, "must be a number") for bad in ("5", True, None, float("nan"), float("inf"), 10**400)),
        ({"carbon_numbers": [5, 6.5]}, "whole numbers"),
        ({"carbon_numbers": [5, 45]}, "at most 44"),
        ({"carbon_numbers": []}, "must be a list"),
        ({"carbon_numbers": "56"}, "must be a list"),
        ({"boiling_points": [[1, 2, 3]]}, "pairs"),
        ({"boiling_points": [[1, float("nan")]]}, "pairs"),
        ({"step": "two"}, "one of: one"),
        ({"step": ["one"]}, "one of: one"),
    ],
)
def test_a_bad_entry_is_refused_by_name(entries, words):
    with pytest.raises(InputError, match=words) as caught:
        check_entries(FIELDS, entries)
    assert not isinstance(caught.value, IncompleteError)
    assert next(iter(entries)) in str(caught.value)
