from datetime import UTC, datetime

import pytest

from controller.formats import read_date
from retrogc.common.text import InputError

WHEN = datetime(2024, 3, 25, 14, 10).timestamp()
SPELLINGS = [
    "2024-03-25 14:10", "2024-03-25T14:10:00", "2024/3/25 下午 02:10:00", "2024年3月25日 14时10分",
    "24年3月25日 下午2:10", "25-мар-24 14:10",
    "2024年3月25日 星期一 14：10：00", "25.03.2024 14:10:00", "25.03.24 14:10", "25 марта 2024 г., 14:10",
    "3/25/2024 2:10:00 PM", "3/25/24 2:10 p.m.", "25/03/2024 14:10", "25 Mar 2024  14:10", "25-Mar-24, 14:10:00",
    "25 Mar 24  02:10 pm", "Mar 25, 2024 2:10PM", "Mon Mar 25 14:10:00 2024", " 3-25-2024 14:10: 0", "14:10 20240325",
]  # fmt: skip


@pytest.mark.parametrize("words", SPELLINGS)
def test_spellings(words):
    assert read_date(words) == WHEN


@pytest.mark.parametrize(
    "words",
    ["2024-03-25T06:10:00Z", "3/25/2024 2:10:00 PM +08:00", "25 Mar 24 1:10 am -0500", "25.03.2024 9:10 (GMT +03:00)"],
)
def test_a_zone_is_kept(words):
    assert read_date(words) == datetime(2024, 3, 25, 6, 10, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(("words", "hour"), [("2024-3-25", 0), ("3/25/2024 12:00 AM", 0), ("2024/3/25 下午 12:00", 12)])
def test_midnight_and_noon(words, hour):
    assert read_date(words) == datetime(2024, 3, 25, hour).timestamp()


@pytest.mark.parametrize("words", ["3/5/2024 2:10:00 PM", "03-05-24", "24-03-25 14:10"])
def test_an_order_that_cannot_be_told_is_refused(words):
    with pytest.raises(InputError, match="cannot be told"):
        read_date(words)


def test_the_caller_may_know_the_order():
    found = [datetime.fromtimestamp(read_date("3/5/2024", day_first)).month for day_first in (True, False)]
    assert found == [5, 3]


@pytest.mark.parametrize(
    "words",
    [
        "",
        "14:10",
        "soon",
        "31.02.2024",
        "1.1.1900",
        "2024-3-25 25:00",
        "2024-3-25 1:61",
        "1 2 3 4",
        "9" * 500,
        "²/3/2024",
    ],
)
def test_what_is_no_date_is_refused(words):
    with pytest.raises(InputError, match="cannot be read"):
        read_date(words)
