"""Chromatograms in; chromatograms and tables out."""

from controller.formats._andi import write_andi
from controller.formats._imported import MAX_FILE_BYTES, Imported, pick_trace
from controller.formats._read import read_file, read_traces
from controller.formats._tables import write_csv, write_json

__all__ = [
    "MAX_FILE_BYTES",
    "Imported",
    "pick_trace",
    "read_file",
    "read_traces",
    "write_andi",
    "write_csv",
    "write_json",
]
