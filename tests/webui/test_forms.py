import pytest
from flask import g
from hypothesis import given
from hypothesis import strategies as st

from controller.methods.common.model import Field
from retrogc.common.text import InputError, Text
from webui import edits, forms


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("0,7405", 0.7405),
        (" 12.5 ", 12.5),
        (",5", 0.5),
        ("1,234", 1.234),
        ("−3", -3),
        ("１２。５", 12.5),
        ("1e-3", 0.001),
    ],
)
def test_a_number_is_read_as_it_is_typed_in_any_of_the_languages(typed, value):
    assert forms.number(typed, Text("Mass")) == value


@pytest.mark.parametrize("typed", ["", "1,234.5", "1.2.3", "1 234", "nan", "inf", "1_0", "1e999", "12 g", "10²", "½"])
def test_what_is_not_plainly_a_number_is_refused(typed):
    with pytest.raises(InputError, match=r"Mass: .* is not a number"):
        forms.number(typed, Text("Mass"))


@pytest.mark.parametrize(
    ("kind", "typed", "entry"),
    [
        ("integers", "5, 6,7  8;9，10", [5, 6, 7, 8, 9, 10]),
        ("pairs", "2,41 36\r\n\r\n3.46, 69\n4,5;98,4", [[2.41, 36], [3.46, 69], [4.5, 98.4]]),
    ],
)
def test_lists_are_read(kind, typed, entry):
    assert forms._entry(Field("key", Text("Label"), kind), typed) == entry


def test_a_value_put_into_a_form_reads_back_the_same(site):
    @given(st.floats(1e-9, 1e14) | st.floats(-1e14, -1e-9), st.sampled_from(["en", "ru"]))
    def check(value, language):
        g.language = language
        assert forms.number(forms.as_typed(value), Text("Mass")) == value

    with site.app.test_request_context():
        check()


def test_a_baseline_tapped_from_right_to_left_keeps_each_ends_height():
    typed = {"tool": "draw_baseline", "start_s": "3,5", "end_s": "3", "start_level": "7", "end_level": "5"}
    event = edits.event(typed | {"free": "1"})
    assert (event.start_s, event.start_level, event.end_s, event.end_level) == (180, 5, 210, 7)
    assert edits.event(typed).start_level is None
