"""A small integer network that turns a beat's clues into the odds that the beat is real.

Two layers of rectified units. Inputs and units are Q8 and saturate at +-32; weights are Q11 within
+-2, so that a sum of 56 products needs 31 bits. `benchmarks/train_verdict.py` makes the weights.
"""

import json
from functools import cache
from pathlib import Path

from kernels.exact cimport clamp, fixed
from kernels.fetal.clues cimport mother_in_doubt

from kernels.fetal.clues import NAMES

cdef enum:
    UNIT_BITS = 8
    WEIGHT_BITS = 11
    UNIT_LIMIT = 8191
    WEIGHT_LIMIT = 4096

cdef double LIKELY_LOG_ODDS = 5  # enough to keep the gate open, and too little to open it
cdef double DOUBT_LOG_ODDS = 4


@cache
def trained_weights():
    return json.loads(Path(__file__).with_name("verdict.json").read_text())


cdef void load(int16_t* layer, rows, int inputs) except *:
    if len(rows) != inputs + 1 or any(
        [len(row) > UNITS or max(-min(row), max(row)) > WEIGHT_LIMIT for row in rows]
    ):
        raise ValueError("the verdict's weights do not fit its layers")
    for index, row in enumerate(rows):
        for unit, weight in enumerate(row):
            layer[index * UNITS + unit] = weight


cdef void weigh(const int16_t* layer, const int32_t* inputs, int count, int32_t* out) noexcept nogil:
    """The row after the last input holds the biases."""
    cdef int32_t[UNITS] sums
    cdef Py_ssize_t index, unit
    for unit in range(UNITS):
        sums[unit] = layer[count * UNITS + unit] * (1 << UNIT_BITS) + (1 << (WEIGHT_BITS - 1))
    for index in range(count):
        for unit in range(UNITS):
            sums[unit] += <int16_t>inputs[index] * layer[index * UNITS + unit]
    for unit in range(UNITS):
        out[unit] = sums[unit] >> WEIGHT_BITS


cdef void rectify(int32_t* units) noexcept nogil:
    cdef Py_ssize_t unit
    for unit in range(UNITS):
        units[unit] = max(0, min(units[unit], UNIT_LIMIT))


cdef class Verdict:
    def __init__(self, weights=None):
        weights = weights or trained_weights()
        if tuple(weights["clues"]) != NAMES:
            raise ValueError("the verdict was trained on other clues; run benchmarks/train_verdict.py")
        self.centres, self.scales = weights["centres"], weights["scales"]
        load(self.first, weights["layers"][0], CLUES)
        load(self.second, weights["layers"][1], UNITS)
        load(self.last, weights["layers"][2], UNITS)

    cdef double log_odds(self, const double* clues) noexcept nogil:
        """The network has met few adults. Where these beats could be hers, it is not taken at its word."""
        cdef double odds = self.network(clues)
        if odds > LIKELY_LOG_ODDS and mother_in_doubt(clues):
            return max(odds - DOUBT_LOG_ODDS, LIKELY_LOG_ODDS)
        return odds

    cdef double network(self, const double* clues) noexcept nogil:
        cdef int32_t[CLUES] inputs
        cdef int32_t[UNITS] units
        cdef int index
        for index in range(CLUES):  # beyond what it was trained on, a clue counts for no more
            inputs[index] = fixed(clamp((clues[index] - self.centres[index]) * self.scales[index], -4, 4), UNIT_BITS)
        weigh(self.first, inputs, CLUES, units)
        rectify(units)
        weigh(self.second, units, UNITS, units)
        rectify(units)
        weigh(self.last, units, UNITS, units)
        return <double>units[0] / (1 << UNIT_BITS)

    def judge(self, clues):
        cdef double[CLUES] values = clues
        return self.log_odds(values)

    def untempered(self, clues):
        cdef double[CLUES] values = clues
        return self.network(values)
