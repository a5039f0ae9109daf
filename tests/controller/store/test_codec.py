import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from controller.store.codec import pack, unpack

floats = st.floats(allow_nan=False, allow_infinity=False)
decimals = st.integers(-(2**53), 2**53).map(lambda whole: whole / 1000)
codes = st.integers(-(2**31), 2**31).map(float)


@given(st.one_of(*(st.lists(kind, max_size=40) for kind in (floats, decimals, codes))))
def test_packing_loses_nothing(values):
    assert unpack(pack(np.array(values, float))).tolist() == values


def test_a_noisy_32_bit_trace_with_its_times_takes_under_four_bytes_a_sample():
    random = np.random.default_rng(1)
    time_s = (np.arange(14_400) * 50 + random.integers(0, 3, 14_400)) / 1000
    peaks = sum(5e8 * np.exp(-0.5 * ((time_s - apex_s) / 4) ** 2) for apex_s in range(60, 700, 60))
    signal = np.round(peaks + random.normal(4e6, 10_000, time_s.size))  # 12 µV of noise on the ADS1263
    assert len(pack(time_s)) + len(pack(signal)) < 4 * time_s.size
