"""A small integer network that turns clues into log odds.

It is the mean of a few members, which were trained apart and so err differently on a stranger. Each has two
layers of rectified units. Inputs and units are Q8 and saturate at +-4 and 32; weights are Q11 within +-2, so
that a sum of 49 products needs 31 bits. `python -m training` makes the weights.
"""

from libc.stdint cimport int32_t
from libc.string cimport memset

from kernels.exact cimport clamp, exp, fixed

cdef enum:
    UNIT_BITS = 8
    WEIGHT_BITS = 11
    UNIT_LIMIT = 8191
    WEIGHT_LIMIT = 4096

cdef double CLUE_LIMIT = 4  # standard deviations: beyond what it was trained on, a clue counts for no more


def probability(double log_odds):
    return 1 / (1 + exp(-log_odds))


cdef void load(int16_t* layer, rows, int inputs) except *:
    if len(rows) != inputs + 1 or any(
        [len(row) > UNITS or max(-min(row), max(row)) > WEIGHT_LIMIT for row in rows]
    ):
        raise ValueError("the network's weights do not fit its layers")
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


cdef class Network:
    def __init__(self, weights, names):
        """`names` are those of the clues that it will be given, in order."""
        if tuple(weights["clues"]) != tuple(names) or len(names) > MOST_CLUES:
            raise ValueError("the network was trained on other clues; run `python -m training`")
        if not 0 < len(weights["members"]) <= MOST_MEMBERS:
            raise ValueError(f"a network has 1 to {MOST_MEMBERS} members")
        self.inputs, self.outputs, self.count = len(names), len(weights["members"][0][2][0]), len(weights["members"])
        for index in range(self.inputs):
            self.centres[index], self.scales[index] = weights["centres"][index], weights["scales"][index]
        for index, (first, second, last) in enumerate(weights["members"]):
            load(self.members[index].first, first, self.inputs)
            load(self.members[index].second, second, UNITS)
            load(self.members[index].last, last, UNITS)

    cdef void judge(self, const double* clues, double* log_odds) noexcept nogil:
        cdef int32_t[MOST_CLUES] inputs
        cdef int32_t[UNITS] units
        cdef double deviations
        cdef int index, member
        for index in range(self.inputs):
            deviations = (clues[index] - self.centres[index]) * self.scales[index]
            inputs[index] = fixed(clamp(deviations, -CLUE_LIMIT, CLUE_LIMIT), UNIT_BITS)
        memset(log_odds, 0, self.outputs * sizeof(double))
        for member in range(self.count):
            weigh(self.members[member].first, inputs, self.inputs, units)
            rectify(units)
            weigh(self.members[member].second, units, UNITS, units)
            rectify(units)
            weigh(self.members[member].last, units, UNITS, units)
            for index in range(self.outputs):
                log_odds[index] += <double>units[index] / (self.count << UNIT_BITS)

    def log_odds(self, const double[:, ::1] clues):
        """A list of the outputs for each row of clues."""
        cdef double[UNITS] outputs
        if clues.shape[1] != self.inputs:
            raise ValueError(f"wanted rows of {self.inputs} clues")
        rows = []
        for row in range(clues.shape[0]):
            self.judge(&clues[row, 0], outputs)
            rows.append([outputs[index] for index in range(self.outputs)])
        return rows
