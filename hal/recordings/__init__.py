"""Recordings on disk, read in pieces and replayed as a source of samples."""

from hal.recordings.catalogue import find_records
from hal.recordings.replay import LoadedRecording, ReplayAdc, load
from hal.recordings.wfdb_writer import WfdbWriter

__all__ = ["LoadedRecording", "ReplayAdc", "WfdbWriter", "find_records", "load"]
