"""Chromatograms in; chromatograms and tables out. What is not in `__all__` serves the project alone, and may change."""

from controller.formats._andi import write_andi
from controller.formats._dates import read_date as read_date
from controller.formats._imported import MAX_FILE_BYTES as MAX_FILE_BYTES
from controller.formats._imported import Imported
from controller.formats._imported import pick_trace as pick_trace
from controller.formats._read import read_file, read_traces
from controller.formats._tables import write_csv as write_csv
from controller.formats._tables import write_json as write_json
from controller.trace import Trace

__all__ = ["Imported", "Trace", "read_file", "read_traces", "write_andi"]
