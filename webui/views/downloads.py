"""A result as a file."""

from flask import Blueprint, Response

from controller.formats import write_andi, write_csv, write_json
from controller.methods.common.model import Result
from controller.report import Rows, report_rows
from controller.results import reports
from controller.results.reports import SIMULATED, Report
from controller.store import runs
from controller.store.database import NotFoundError
from retrogc.common.text import Text, text
from webui import display, forms, words
from webui.context import store
from webui.language import figures, say

blueprint = Blueprint("downloads", __name__, url_prefix="/api")


@blueprint.get("/samples/<int:sample_id>.csv")
def csv(sample_id: int) -> Response:
    found = _gather(sample_id)
    name, *rows = report_rows(found.sample.name, reports.peaks(store(), found) or Result(), say)
    content = write_csv([name, *_provenance(found), *rows, *_verdicts(found)], decimal=figures("."))
    return _file(found, ".csv", "text/csv", content)


@blueprint.get("/samples/<int:sample_id>.json")
def json(sample_id: int) -> Response:
    found = _gather(sample_id)
    return _file(found, ".json", "application/json", write_json(reports.document(found, reports.peaks(store(), found))))


@blueprint.get("/runs/<int:run_id>/<int:channel>.cdf")
def andi(run_id: int, channel: int) -> Response:
    run, traces = runs.get(store(), run_id), runs.traces(store(), run_id)
    if not 1 <= channel <= len(traces):
        raise NotFoundError
    found = _gather(run.sample_id)
    peaks = found.result.peaks if found.result else []
    peaks = [named for named in peaks if (named.injection, named.channel) == (run.injection, channel - 1)]
    content = write_andi(
        traces[channel - 1],
        [named.peak for named in peaks],
        [named.component for named in peaks],
        sample_name=found.sample.name,
        acquired_at=run.at if found.sample.dated else None,
        comment=str(SIMULATED) if run.simulated else "",
    )
    return _file(found, f"-{run.injection + 1}-{channel}.cdf", "application/x-netcdf", content)


def _gather(sample_id: int) -> Report:
    return reports.gather(store(), sample_id, forms.whole_argument("revision"))


def _file(found: Report, ending: str, kind: str, content: bytes) -> Response:
    name = reports.file_stem(found.sample, found.revision.number if found.revision else None) + ending
    return Response(content, mimetype=kind, headers={"Content-Disposition": f"attachment; filename={name}"})


def _provenance(found: Report) -> Rows:
    sample = found.sample
    facts = [
        (text("Simulated"), say(SIMULATED) if sample.simulated else None),
        (text("Note"), say(sample.note)),
        (text("Number"), sample.id),
        (text("Approval"), say(_approval(found))),
        (text("Batch"), sample.batch),
        (text("Sampling time"), reports.timestamp(sample.sampled_at)),
        (text("Comment"), sample.comment),
        (text("Role"), say(words.ROLES[sample.role])),
        (text("Time"), reports.timestamp(sample.at)),
        (text("Operator"), sample.operator),
        (text("Standard"), found.version.method.standard),
        (text("Method"), f"{found.version.name} ({found.version.version})"),
        (text("Calibration"), found.calibration and found.calibration.number),
        (text("Blank"), found.blank and found.blank.name),
        (text("Revision"), found.revision and found.revision.number),
    ]
    return [[say(label), value] for label, value in facts if value]


def _approval(found: Report) -> Text:
    approval = found.approval
    if approval is None or not found.numbered:
        return text("Not approved")
    if approval.cause:
        return text("Report No. {number} was superseded. {cause}", number=approval.number, cause=approval.cause)
    words = text("Report No. {number}, approved by {who} on {time}")
    return words.format(number=approval.number, who=approval.who, time=display.when(approval.at))


def _verdicts(found: Report) -> Rows:
    rows: Rows = []
    if found.mean:
        title = text("Mean of {count} determinations", count=len(found.replicates))
        _, *mean = report_rows("", found.mean, say)
        rows += [[], [say(title)], *mean[1:]]
    if found.specification and found.conformity:
        method = found.version.method
        labels, judged = method.components(), text("Result") if found.specification.rounded else text("Unrounded")
        titles = (text("Unit"), text("At least"), text("At most"), judged, text("Verdict"))
        rows += [
            [],
            [say(text("Specification")), found.specification.name, say(words.CONFORMITY[found.conformity])],
            [say(text("Component")), *map(say, titles)],
        ]
        for each in found.verdicts:
            limit = each.limit
            label = labels.get(limit.quantity, {}).get(limit.component, limit.component)
            verdict = words.VERDICTS[each.inside]
            rows.append([say(label), say(method.unit(limit.quantity)), limit.low, limit.high, each.value, say(verdict)])
    return rows
