"""Chromatograms in; chromatograms and tables out."""

from controller.formats._imported import Imported
from controller.formats._read import read_file, read_traces
from controller.formats._tables import write_csv, write_json

__all__ = ["Imported", "read_file", "read_traces", "write_csv", "write_json"]
