"""`retrogc demo`."""

import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
from msgspec.structs import replace

from controller import queue, service
from controller.formats import write_json
from controller.jobs.job_file import Job, read_job
from controller.live import bench
from controller.methods.library import BUILT_IN
from controller.report import calibration_document, flags, printable, report_text
from controller.results import corrections, file_import, reports
from controller.results.reports import Report
from controller.service import Controller
from controller.store import calibrations, revisions
from controller.store.audit import Actor
from firmware.messages import BenchInject, BenchSpeed, Vial
from retrogc.cli import _replay, _serving
from retrogc.cli._files import reading_options, show_notes
from retrogc.cli._options import progress

_BY = Actor("demo", "As the job says")
_BROWSING_SPEED = 20.0  # a 12-minute run in 36 s
_STUCK_S = 60.0


@click.command()
@click.option("--method", type=click.Choice(BUILT_IN), help=f"[default: {queue.FIRST_METHOD}]")
@click.option(
    "--replay",
    "job_path",
    type=click.Path(path_type=Path),
    metavar="JOB.toml",
    help="Play a job's files into the virtual electrometer, instead of injecting vials.",
)
@click.option("--no-serve", is_flag=True, help="Stop after the report.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON, with what was really injected.")
@click.option("--wiring", help="The virtual GC's wiring: ads1115, ads1263 or a file.")
@_serving.address_options
@reading_options
def command(
    method: str | None,
    job_path: Path | None,
    no_serve: bool,
    as_json: bool,
    wiring: str | None,
    host: str,
    port: int | None,
    **reading: str | None,
) -> None:
    """Calibrate and run a sample on the virtual GC, print the report, and serve the pages. Nothing is kept."""
    if job_path and method:
        raise click.UsageError("A job names its own method, so --replay takes no --method.")
    if not job_path and any(reading.values()):
        raise click.UsageError("The options for reading files go with --replay.")
    _serving.prepare_process()
    with ExitStack() as stack:
        listener = None if no_serve else stack.enter_context(_serving.listen(host, port))
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="retrogc-demo-")))
        job = read_job(job_path, reading) if job_path else None
        replayed, notes = _replay.prepare(job, folder) if job else ([], [])
        show_notes(notes)
        socket_path = stack.enter_context(_serving.virtual_firmware(0, wiring))
        controller = stack.enter_context(service.run(folder, socket_path))
        shelf = controller.instrument.wait_for_bench()
        if job:
            found = _play_job(controller, job, replayed)
            click.echo(_json(found, [{}] * len(found)) if as_json else _job_report(found), nl=not as_json)
        else:
            vials = bench.day(shelf, method or queue.FIRST_METHOD)
            found = _inject_vials(controller, vials)
            truths = [{"truth": vial.truth} for vial in vials]
            click.echo(_json(found, truths) if as_json else _vial_report(vials[-1], found[-1]), nl=not as_json)
        if listener:
            controller.instrument.send(BenchSpeed(_BROWSING_SPEED))
            _serving.serve_pages(controller, listener)
        elif without := next((each.sample for each in found if each.result is None), None):
            raise click.ClickException(printable(f"{without.name}: {without.note}"))


def _inject_vials(controller: Controller, vials: Sequence[Vial]) -> list[Report]:
    store = controller.store
    click.echo(f"Running {vials[0].method} on the virtual GC. Everything here is simulated.", err=True)
    # All are queued first, as an operator would, so that the kit never prepares for another method.
    queued = [bench.queue_vial(store, vial, _BY, first=False) for vial in vials]
    controller.instrument.allow_heat(True, _BY)
    found = []
    for vial, sample in zip(vials, queued, strict=True):
        count = len(queue.next_run(store).injections)
        _run(controller, sample.id, [BenchInject(vial.id, index, when_ready=True) for index in range(count)])
        found.append(reports.gather(store, sample.id))
        if found[-1].result is None:
            raise click.ClickException(f"{vial.label}: {found[-1].sample.note}")
    return found


def _play_job(controller: Controller, job: Job, replayed: Sequence[_replay.Replayed]) -> list[Report]:
    store = controller.store
    click.echo(printable(f"Replaying {job.path} on the virtual GC. The results are marked as simulated."), err=True)
    method = _replay.install_method(store, job, _BY)
    queue.choose_method(store, method, _BY)
    controller.instrument.allow_heat(True, _BY)
    sample_ids, newest = [], None
    for each in replayed:
        role = each.sample.keys.role
        given = queue.Description(each.sample.keys.name, role, each.sample.entries)
        if each.recordings:
            sample = queue.add(store, method, given, _BY)
            _run(controller, sample.id, [BenchInject("", when_ready=True, recording=str(p)) for p in each.recordings])
        else:  # a table of boiling points is typed, not injected
            sample = file_import.add(store, method, given, [], _BY, simulated=True)
        if each.edits and (last := revisions.latest(store, sample.id)):
            corrections.reprocess(store, sample.id, replace(last.recipe, edits=each.edits), _BY)
        newest = calibrations.newest(store, method, simulated=True)
        if job.confirm_calibration and newest and newest.status == "unconfirmed":
            corrections.confirm_calibration(store, newest.id, _BY)
        sample_ids.append(sample.id)
    if newest and newest.status != "passed":
        causes = " ".join(flags(newest.calibration.checks))
        click.echo(printable(f"The calibration has not passed. {causes}"), err=True)
    # Gathered last, as a later run may change an earlier result.
    return [reports.gather(store, sample_id) for sample_id in sample_ids]


def _run(controller: Controller, sample_id: int, orders: Sequence[BenchInject]) -> None:
    """Makes the injections of the sample at the head of the queue, and waits for its result."""
    store, instrument = controller.store, controller.instrument
    click.echo(printable(f"  {reports.gather(store, sample_id).sample.name}"), err=True)
    with progress() as show:
        for index, order in enumerate(orders):
            instrument.load_next()  # first, so that READY is that of the right program
            instrument.send(order)
            deadline = time.monotonic() + _STUCK_S
            while not bench.has_run(store, sample_id, index):
                status, recording = instrument.status, instrument.recording
                if status and status.elapsed_s is not None and recording:
                    duration_min = recording.started.program.duration_s / 60
                    show(f"    injection {index + 1}: {status.elapsed_s / 60:.1f} of {duration_min:.1f} min")
                    deadline = time.monotonic() + _STUCK_S
                if (status and status.faults) or time.monotonic() > deadline:
                    causes = [*(fault.text for fault in status.faults), *status.waiting_for] if status else []
                    told = " ".join(str(cause) for cause in (*causes, instrument.trouble, controller.warning) if cause)
                    raise click.ClickException(f"The run did not finish. {told}")
                time.sleep(0.02)


def _json(found: Sequence[Report], extras: Sequence[dict[str, Any]]) -> bytes:
    documents = [reports.document(each) | extra for each, extra in zip(found, extras, strict=True)]
    used = found[-1].calibration
    return write_json(
        {
            "method": documents[-1]["method"],
            "simulated": True,
            "calibration": used and calibration_document(used.calibration),
            "blanks": [document for document in documents if document["role"] == "blank"],
            "samples": [document for document in documents if document["role"] in ("sample", "qc")],
        }
    )


def _heading(found: Report) -> str:
    method = found.version.method
    return printable(f"{': '.join(filter(None, (method.standard, method.title)))} (SIMULATED)")


def _job_report(found: Sequence[Report]) -> str:
    sections = [
        report_text(each.sample.name, each.result)
        if each.result
        else printable(f"{each.sample.name}: {each.sample.note}")
        for each in found
        if each.sample.role != "calibration" or each.result is None
    ]
    return "\n" + "\n\n".join([_heading(found[-1]), *sections]) + "\n"


def _vial_report(vial: Vial, found: Report) -> str:
    method, result = found.version.method, found.result
    assert result is not None
    shares = [
        abs(value - truth) / limit
        for component, truth in vial.truth.get(method.quantity, {}).items()
        if truth is not None
        and (value := result.values[method.quantity].get(component)) is not None
        and (limit := method.repeatability(method.quantity, component, truth))
    ]
    report = f"\n{_heading(found)}\n\n{report_text(vial.label, result)}\n"
    if shares:
        report += f"\nThe largest difference from what was injected is {max(shares):.2f} of the repeatability limit.\n"
    return report
