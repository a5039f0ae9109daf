import json
import shutil
from itertools import permutations

import pytest
from msgspec.structs import replace

from controller.formats import read_file, write_andi, write_json
from controller.jobs.analysis import analyze
from controller.jobs.job_file import read_job
from controller.methods import library
from controller.results.reports import SIMULATED
from controller.trace import Trace
from retrogc.common.text import InputError
from tests.controller.jobs.job_files import (
    CALIBRATION,
    GASOLINE,
    HEAD,
    STANDARD,
    TIME_S,
    sample,
    signal_mv,
    table,
    write_trace,
    write_traces,
)


@pytest.fixture
def run(tmp_path):
    write_traces(tmp_path)

    def run(*parts, head=HEAD + CALIBRATION, encoding="utf-8", **reading):
        (tmp_path / "job.toml").write_text(head + "".join(parts), encoding, newline="\r\n")
        return json.loads(write_json(analyze(tmp_path / "job.toml", **reading).document()))

    return run


def mass(entry):
    return {name: entry["results"]["mass_percent"][name] for name in GASOLINE}


def codes(entry):
    return [check["code"] for check in entry["checks"] if not check["passed"]]


def is_gasoline(document):
    return mass(document["samples"][0]) == pytest.approx(GASOLINE, abs=0.02)


def test_a_job_gives_results_and_records_what_they_rest_on(run):
    document = run(sample("Empty", "blank.csv", "blank"), sample("A"))
    (entry,) = document["samples"]
    assert is_gasoline(document)
    assert (entry["name"], entry["files"], entry["flags"]) == ("A", ["gasoline.csv"], [])
    assert entry["reported"]["mass_percent"]["benzene"] == "2.00"
    assert document["method"]["version"] == library.version(library.source("sht0741"))
    assert document["calibration"]["standards"] == ["Standard"]
    assert [blank["name"] for blank in document["blanks"]] == ["Empty"]


def test_the_order_of_samples_changes_nothing(run):
    parts = [CALIBRATION, sample("B", "blank.csv", "blank"), sample("A")]
    first, *others = (run(*order, head=HEAD) for order in permutations(parts))
    assert others == [first] * 5


@pytest.mark.parametrize(
    ("name", "encoding"), [("汽油", "gb18030"), ("Бензин", "cp1251"), ("Бензин 汽油", "utf-16"), ("Öl", "utf-8-sig")]
)
def test_jobs_saved_by_notepad(run, name, encoding):
    assert run(sample(name), encoding=encoding)["samples"][0]["name"] == name


def test_replicates_are_averaged_and_held_against_r(run):
    (entry,) = run(sample("A"), sample("A\xa0", "other.csv"))["samples"]
    assert mass(entry) == pytest.approx(GASOLINE | {"saturates": 47, "olefins": 23}, abs=0.02)
    assert [mass(part)["olefins"] for part in entry["determinations"]] == pytest.approx([20, 26], abs=0.02)
    assert any(code.startswith("repeatability") for code in codes(entry))
    assert codes(run(sample("A"), sample("A"))["samples"][0]) == ["same_files"]


def test_a_copy_of_a_file_is_no_replicate(run, tmp_path):
    (tmp_path / "copy.csv").write_bytes((tmp_path / "gasoline.csv").read_bytes())
    assert codes(run(sample("A"), sample("A", "copy.csv"))["samples"][0]) == ["same_files"]


def test_samples_after_a_failed_control_are_flagged_until_one_passes(run):
    certified = "certified = { saturates = 55.0 }\ntolerance = { saturates = 2.0 }"  # 50 % by mass is 54 by volume
    document = run(
        sample("before"),
        sample("bad", "other.csv", "qc", certified),
        sample("after"),
        sample("untested", role="qc"),
        sample("still"),
        sample("twice"),
        sample("good", role="qc", more=certified),
        sample("twice", "other.csv"),
        sample("cleared"),
    )
    flagged = [entry["name"] for entry in document["samples"] if "after_failed_qc" in codes(entry)]
    assert flagged == ["after", "still", "twice"]


def test_duplicates_of_a_control_must_agree_though_each_meets_its_certificate(run):
    wide = "certified = { saturates = 51.0 }\ntolerance = { saturates = 5.0 }"  # they are 54 and 48, and r is 1.9
    control, other = sample("QC", role="qc", more=wide), sample("QC", "other.csv", "qc", wide)
    document = run(control, sample("before"), other, sample("after"), control, control, sample("cleared"))
    assert [entry["name"] for entry in document["samples"] if "after_failed_qc" in codes(entry)] == ["after"]


def test_samples_are_flagged_when_no_blank_passes(run):
    dirty, clean = sample("Dirty", role="blank"), sample("Clean", "blank.csv", "blank")
    for parts in permutations([dirty, sample("A")]):
        assert codes(run(*parts)["samples"][0]) == ["blank_failed"]
    for parts in permutations([dirty, clean]):
        assert codes(run(sample("A"), *parts)["samples"][0]) == []


def test_the_annexes_of_sht0741(run):
    # 50/0.686, 20/0.688, 28/0.87 and 2/0.8789 are 72.886, 29.070, 32.184 and 2.276, of 136.416.
    oxygenates = "mtbe_percent = 4.0\nmtbe_factor = 0.7\nethanol_percent = 8.0\nethanol_factor = 0.5"
    blend, cut = run(sample("A", more=oxygenates), sample("B", more="paraffins = { 5 = 25, 7 = 25 }"))["samples"]
    # Eq. A.1 takes 0.7 × 4 / 0.7405 = 3.781 from 21.310, and eq. A.2 takes 0.5 × 8 / 0.7893 = 5.068 from 25.261.
    volume, reported = blend["results"]["volume_percent"], blend["reported"]
    assert (volume["olefins"], volume["aromatics"]) == pytest.approx((17.529, 20.193), abs=0.02)
    assert (reported["volume_percent"]["olefins"], reported["mass_percent"]["olefins"]) == ("17.5", "—")
    # Eq. B.1 gives 0.65495, so the saturates are 76.342 of 139.872.
    assert cut["results"]["volume_percent"]["saturates"] == pytest.approx(54.580, abs=0.02)
    with pytest.raises(InputError, match="mtbe_factor"):
        run(sample("A", more="mtbe_percent = 4.0"))


def test_a_failed_calibration_is_never_used_even_if_confirmed(run):
    wrong = CALIBRATION.replace(table(STANDARD), table(STANDARD | {"benzene": 3, "saturates": 38}))
    with pytest.raises(InputError, match=r"calibration failed.*Benzene"):
        run(sample("A"), head=HEAD + "confirm_calibration = true\n" + wrong)


def test_a_calibration_in_doubt_must_be_confirmed(run, monkeypatch):
    standard = type(library.parse(library.source("sht0741"), "sht0741"))
    calibrate = standard.calibrate
    monkeypatch.setattr(standard, "calibrate", lambda *given: replace(calibrate(*given), needs_confirmation=True))
    with pytest.raises(InputError, match="confirm_calibration = true"):
        run(sample("A"))
    assert is_gasoline(run(sample("A"), head=HEAD + "confirm_calibration = true\n" + CALIBRATION))


def test_a_job_overrides_the_windows(run, tmp_path):
    write_trace(tmp_path / "standard.csv", signal_mv(STANDARD, late_s=60))
    write_trace(tmp_path / "gasoline.csv", signal_mv(GASOLINE, late_s=60))
    windows = {"saturates": [1, 3.5], "benzene": [3.5, 5], "non_benzene_aromatics": [6, 9], "olefins": [10, 11.5]}
    document = run(sample("A"), f"[[injection]]\nretention_min = {table(windows)}")
    assert is_gasoline(document)
    assert document["overrides"] == ["retention_min"]


def test_a_laboratory_s_own_method(run, tmp_path):
    (tmp_path / "methods").mkdir()
    own = library.source("sht0741").replace("saturates = 0.6860", "saturates = 0.7")
    (tmp_path / "methods/ours.toml").write_text(own, "utf-16")
    ours, standard = run(sample("A"), head="method = 'methods\\ours.toml'\n" + CALIBRATION), run(sample("A"))
    assert ours["method"]["version"] != standard["method"]["version"]
    assert ours["samples"][0]["results"]["volume_percent"] != standard["samples"][0]["results"]["volume_percent"]


def test_a_sample_s_events_touch_only_that_sample(run):
    edited, plain = run(
        sample("A", more='events."gasoline.csv".FID1 = [{ kind = "delete", at_s = 190 }]'), sample("B")
    )["samples"]
    assert mass(edited)["saturates"] == pytest.approx(100 * 50 / 98, abs=0.02)
    assert mass(plain)["saturates"] == pytest.approx(50, abs=0.02)


def test_reading_options_pass_from_command_to_job_to_sample(run, tmp_path):
    write_trace(tmp_path / "standard.csv", signal_mv(STANDARD), titles="", time=TIME_S / 50)  # could be either
    write_trace(tmp_path / "gasoline.csv", signal_mv(GASOLINE), titles="")
    with pytest.raises(InputError, match=r"Sample 'Standard'.*standard\.csv.*time_unit"):
        run(sample("A"))
    write_trace(tmp_path / "standard.csv", signal_mv(STANDARD), titles="", time=TIME_S / 60)
    own = sample("A", more="time_unit = 's'")
    assert is_gasoline(run(own, time_unit="min"))
    assert is_gasoline(run(own, head=HEAD + "time_unit = 'min'\n" + CALIBRATION, time_unit="s"))
    assert "gasoline.csv: No time unit" in run(sample("A"), head=HEAD + CALIBRATION + "time_unit = 'min'\n")["notes"][0]


def test_signals_are_matched_by_name_or_chosen_but_never_guessed(run, tmp_path):
    signals = signal_mv(STANDARD), signal_mv(GASOLINE)
    write_trace(tmp_path / "gasoline.csv", *signals, titles="time_s,FID2,FID1")
    assert is_gasoline(run(sample("A")))
    write_trace(tmp_path / "gasoline.csv", *signals, titles="time_s,Front,Back")
    with pytest.raises(InputError, match=r"Front, Back.*signals = "):
        run(sample("A"))
    assert is_gasoline(run(sample("A", more="signals = [2]")))
    assert is_gasoline(run(sample("A", more="signals = ['back']")))


def test_signals_are_brought_to_the_standard_s_unit(run, tmp_path):
    content = write_andi(Trace(TIME_S, signal_mv(GASOLINE) / 1000, unit="V"), [], comment=str(SIMULATED))
    (tmp_path / "a.cdf").write_bytes(content)
    document = run(sample("A", "a.cdf"))
    assert sum(peak["area"] for peak in document["samples"][0]["peaks"]) == pytest.approx(10_000, rel=0.002)
    assert (document["simulated"], run(sample("A"))["simulated"]) == (True, False)
    write_trace(tmp_path / "gasoline.csv", signal_mv(GASOLINE), titles="time_s,FID1_pA")
    with pytest.raises(InputError, match="in pA, but a standard or blank is in mV"):
        run(sample("A"))


JOB = HEAD + CALIBRATION + sample("A")


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (HEAD, "The key sample is missing"),
        (JOB.replace("method", "metod"), "Unknown key metod. Did you mean method?"),
        (JOB.replace("sht0741", "sht741"), "Did you mean sht0741?"),
        (JOB.replace("sht0741", "absent.toml"), "absent.toml: No such file"),
        (JOB.replace("files", "flies"), "Unknown key sample[1].flies. Did you mean files?"),
        (JOB.replace("amounts", "amount"), "Unknown key sample[1].amount. Did you mean amounts?"),
        (JOB.replace(" benzene", " benzen"), "amounts.benzen"),
        (JOB.replace('"sample"', '"Sample"'), "sample[2].role cannot be 'Sample'. Did you mean sample?"),
        (JOB.replace('"A"', '" "'), "sample[2].name"),
        (JOB.replace("= 40", "= nan"), "sample[1].amounts.saturates is not a finite number"),
        (JOB.replace('"gasoline.csv"', '"gasoline.csv", "other.csv"'), "each injection: 1 here, not 2"),
        (JOB.replace("gasoline", "absent"), "Sample 'A': Cannot read"),
        (JOB + "amounts = { benzene = 1 }", "amounts.benzene"),
        (JOB + "events.'a.csv'.FID1 = []", "Unknown key events.'a.csv'"),
        (JOB + "events.'gasoline.csv'.FID = []", "Did you mean FID1?"),
        (JOB + "events.'gasoline.csv'.FID1 = [{ kind = 'of' }]", "Did you mean off?"),
        (JOB + "[[injection]]\n[[injection]]", "the job describes 2"),
        (JOB.replace("sht0741", "sht0693") + "[[injection]]", "has 2 injections, but the job describes 1"),
        (JOB + "[[injection]]\nretention = 1", "Unknown key injection[1].retention. Did you mean retention_min?"),
        (JOB + "[[injection]]\nretention_min = { olefin = [9, 10] }", "olefin"),
        (JOB + "[[injection]]\nretention_min = { olefins = [-9, 10] }", "olefins[1] is -9"),
        (JOB + sample("A", role="qc"), "both a sample and a control"),
        (HEAD + sample("A"), "calibrat"),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_named(run, job, message):
    with pytest.raises(InputError) as refusal:
        run(head=job)
    assert message in str(refusal.value)


def test_two_detectors_in_one_file_or_in_two(shared, tmp_path):
    case = shutil.copytree(shared / "cases/sht0230-2", tmp_path / "case", copy_function=shutil.copyfile)
    expected = analyze(case / "job.toml").document()["samples"][0]["results"]["volume_percent"]
    for trace in read_file(case / "sample.csv").traces:
        (case / f"{trace.name}.cdf").write_bytes(write_andi(trace, []))
    job = (case / "job.toml").read_text().replace('["sample.csv"]', '[["FID2.cdf", "FID1.cdf"]]')
    (case / "job.toml").write_text(job)
    found = analyze(case / "job.toml").document()["samples"][0]["results"]["volume_percent"]
    assert found == pytest.approx(expected, rel=1e-4)


def test_an_injection_that_follows_the_first_needs_no_table(tmp_path):
    job = 'method = "gost56720-b"\n[[injection]]\nsolvent_min = [2, 3]\n' + sample("B", role="blank")
    (tmp_path / "job.toml").write_text(job)
    assert read_job(tmp_path / "job.toml", {}).method.injection[0].solvent_min == (2, 3)
