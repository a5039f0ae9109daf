"""`retrogc demo`."""

import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import click

from controller import service
from controller.formats import write_json
from controller.live import bench
from controller.methods.library import BUILT_IN
from controller.queue import FIRST_METHOD
from controller.report import calibration_document, report_text
from controller.results import reports
from controller.results.reports import Report
from controller.service import Controller
from controller.store import samples
from controller.store.audit import Actor
from firmware.messages import BenchSpeed, Vial
from retrogc.cli import _serving
from retrogc.cli._options import progress

_BY = Actor("demo")
_BROWSING_SPEED = 20.0  # a 12-minute run in 36 s
_STUCK_S = 60.0


@click.command()
@click.option("--method", type=click.Choice(BUILT_IN), default=FIRST_METHOD, show_default=True)
@click.option("--no-serve", is_flag=True, help="Stop after the report.")
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON, with what was really injected.")
@click.option("--wiring", help="The virtual GC's wiring: ads1115, ads1263 or a file.")
@_serving.address_options
def command(method: str, no_serve: bool, as_json: bool, wiring: str | None, host: str, port: int | None) -> None:
    """Calibrate and run a sample on the virtual GC, print the report, and serve the pages. Nothing is kept."""
    _serving.prepare_process()
    with ExitStack() as stack:
        listener = None if no_serve else stack.enter_context(_serving.listen(host, port))
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="retrogc-demo-"))
        socket_path = stack.enter_context(_serving.virtual_firmware(0, wiring))
        controller = stack.enter_context(service.run(Path(folder), socket_path))
        vials = bench.day(controller.instrument.wait_for_bench(), method)
        click.echo(f"Running {method} on the virtual GC. Everything here is simulated.", err=True)
        # All are queued first, as an operator would, so that the kit never prepares for another method.
        queued = [bench.queue_vial(controller.store, vial, _BY, first=False) for vial in vials]
        controller.instrument.allow_heat(True, _BY)
        done = [(vial, _run(controller, vial, sample.id)) for vial, sample in zip(vials, queued, strict=True)]
        click.echo(_json(done) if as_json else _report(*done[-1]), nl=not as_json)
        if listener:
            controller.instrument.send(BenchSpeed(_BROWSING_SPEED))
            _serving.serve_pages(controller, listener)


def _run(controller: Controller, vial: Vial, sample_id: int) -> Report:
    store, instrument = controller.store, controller.instrument
    version = reports.gather(store, sample_id).version
    injections = version.method.injections(samples.get(store, sample_id).role, vial.entries)
    click.echo(f"  {vial.label}", err=True)
    with progress() as show:
        for index, injection in enumerate(injections):
            bench.inject(store, instrument, vial, when_ready=True)
            deadline = time.monotonic() + _STUCK_S
            while not bench.has_run(store, sample_id, index):
                status = instrument.status
                if status and status.elapsed_s is not None:
                    show(f"    injection {index + 1}: {status.elapsed_s / 60:.1f} of {injection.duration_min:g} min")
                    deadline = time.monotonic() + _STUCK_S
                if (status and status.faults) or time.monotonic() > deadline:
                    causes = [*(fault.text for fault in status.faults), *status.waiting_for] if status else []
                    told = " ".join(str(cause) for cause in (*causes, instrument.trouble, controller.warning) if cause)
                    raise click.ClickException(f"The run did not finish. {told}")
                time.sleep(0.02)
    found = reports.gather(store, sample_id)
    if found.result is None:
        raise click.ClickException(f"{vial.label}: {found.sample.note}")
    return found


def _json(done: list[tuple[Vial, Report]]) -> bytes:
    last = done[-1][1]
    documents = [(found.sample.role, reports.document(found) | {"truth": vial.truth}) for vial, found in done]
    return write_json(
        {
            "method": reports.document(last)["method"],
            "simulated": True,
            "calibration": last.calibration and calibration_document(last.calibration.calibration),
            "blanks": [document for role, document in documents if role == "blank"],
            "samples": [document for role, document in documents if role in ("sample", "qc")],
        }
    )


def _report(vial: Vial, found: Report) -> str:
    method, result = found.version.method, found.result
    assert result is not None
    shares = [
        abs(value - truth) / limit
        for component, truth in vial.truth[method.quantity].items()
        if truth is not None
        and (value := result.values[method.quantity].get(component)) is not None
        and (limit := method.repeatability(method.quantity, component, truth))
    ]
    return (
        f"\n{method.standard}: {method.title} (SIMULATED)\n\n{report_text(vial.label, result)}\n\n"
        f"The largest difference from what was injected is {max(shares, default=0):.2f} of the repeatability limit.\n"
    )
