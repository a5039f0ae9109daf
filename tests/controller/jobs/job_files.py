"""Small SH/T 0741 chromatograms with known areas, and jobs made of them."""

import numpy as np

TIME_S = np.arange(0, 720, 0.5)
APEX_S = {"saturates": 100, "benzene": 190, "non_benzene_aromatics": 400, "olefins": 580}
# The standard's areas equal its amounts, so every factor is 1 and a sample's mass % are its area %.
STANDARD = {"saturates": 40, "benzene": 1, "non_benzene_aromatics": 29, "olefins": 30}
GASOLINE = {"saturates": 50, "benzene": 2, "non_benzene_aromatics": 28, "olefins": 20}


def table(values):
    return "{ " + ", ".join(f"{key} = {value}" for key, value in values.items()) + " }"


def signal_mv(percent, late_s=0):
    """Gaussian peaks of 100 mV·s for each per cent."""
    sigma_s = 3
    peaks = [
        100 * share / (sigma_s * np.sqrt(2 * np.pi)) * np.exp(-(((TIME_S - APEX_S[name] - late_s) / sigma_s) ** 2) / 2)
        for name, share in percent.items()
    ]
    return 5 + sum(peaks) + np.random.default_rng(1).normal(0, 0.002, len(TIME_S))


def write_trace(path, *signals, titles="time_s,FID1_mV", time=TIME_S):
    np.savetxt(path, np.column_stack([time, *signals]), "%.7f", ",", header=titles, comments="")
    return path


def sample(name, file="gasoline.csv", role="sample", more=""):
    return f'[[sample]]\nname = "{name}"\nrole = "{role}"\nfiles = ["{file}"]\n{more}\n'


HEAD = 'method = "sht0741"\n'
CALIBRATION = sample("Standard", "standard.csv", "calibration", f"amounts = {table(STANDARD)}")


def write_traces(folder):
    write_trace(folder / "standard.csv", signal_mv(STANDARD))
    write_trace(folder / "gasoline.csv", signal_mv(GASOLINE))
    write_trace(folder / "other.csv", signal_mv(GASOLINE | {"saturates": 44, "olefins": 26}))
    write_trace(folder / "blank.csv", signal_mv({}))
