"""Cardiotocography: the 4 Hz trace and what is measured on it. Measurements, not diagnoses."""

from host_tools.results.ctg.measurements import Ctg, measure, measure_trace
from host_tools.results.ctg.trace import TRACE_HZ, Trace, trace_of

__all__ = ["TRACE_HZ", "Ctg", "Trace", "measure", "measure_trace", "trace_of"]
