"""Uterine activity from the 0.3-1 Hz band, a value each second.

Each lead's power over a second is taken to its logarithm and only then averaged over 21 s, so a
movement artefact of a few seconds, however large, lifts the result little. The lead's resting level
is the lower quartile of that average over the last 4 minutes. The activity is the mean, over the
usable leads, of the height above rest.

Formats: input is Q4 counts at 20 Hz; logarithms are Q8 doublings of power, which is Q9 doublings
of amplitude (`UNITS_PER_DOUBLING`). Headroom: 20 squares of 25-bit samples and a floor of up to
2**52 need 54 of an int64's 63 bits, and a logarithm is below 2**14. Nothing can overflow.
"""

from libc.stdint cimport int32_t, int64_t
from libc.string cimport memmove

from kernels.ring cimport LANES, SAMPLE_LIMIT, Ring

cdef enum:
    SLOW_HZ = 20
    WINDOW_S = 21
    HISTORY_S = 240
    SETTLING_S = 8  # the band-pass rings for this long after a lead comes back

UNITS_PER_DOUBLING = 512
DELAY_S = WINDOW_S // 2


cdef struct Lead:
    int64_t seconds  # since it became usable
    int32_t logs[WINDOW_S]
    int64_t averages  # how many have entered the history
    int32_t history[HISTORY_S]
    int32_t ranked[HISTORY_S]


cdef int32_t log2_q8(int64_t value) noexcept nogil:
    """Within 0.015 of the true logarithm, for a positive value."""
    cdef int exponent = 0
    while value >> (exponent + 1):
        exponent += 1
    cdef int32_t fraction = (value >> (exponent - 8) if exponent >= 8 else value << (8 - exponent)) - 256
    return (exponent << 8) + fraction + ((fraction * (256 - fraction) * 89 + 32768) >> 16)


cdef int rank_of(const int32_t* ranked, int count, int32_t value) noexcept nogil:
    cdef int low = 0, high = count, middle
    while low < high:
        middle = (low + high) // 2
        if ranked[middle] < value:
            low = middle + 1
        else:
            high = middle
    return low


cdef int32_t update_rest(Lead* lead, int32_t average) noexcept nogil:
    """Enter an average into the history, and return the history's lower quartile."""
    cdef int slot = lead.averages % HISTORY_S, count = min(lead.averages, <int64_t>HISTORY_S), rank
    if count == HISTORY_S:
        count -= 1
        rank = rank_of(lead.ranked, HISTORY_S, lead.history[slot])
        memmove(lead.ranked + rank, lead.ranked + rank + 1, (count - rank) * sizeof(int32_t))
    rank = rank_of(lead.ranked, count, average)
    memmove(lead.ranked + rank + 1, lead.ranked + rank, (count - rank) * sizeof(int32_t))
    lead.ranked[rank] = lead.history[slot] = average
    lead.averages += 1
    return lead.ranked[count // 4]


cdef class UterineEnvelope:
    """Reads `ring` a second at a time. Amplitudes below `floor_units` (RMS) count as silence."""

    cdef Ring ring
    cdef int lead_count
    cdef int64_t floor_energy
    cdef Lead leads[LANES]

    def __cinit__(self, Ring ring not None, int leads, int64_t floor_units):
        if not 1 <= leads <= LANES:
            raise ValueError(f"leads must be 1 to {LANES}")
        self.ring = ring
        self.lead_count = leads
        floor_units = min(max(floor_units, 1), <int64_t>SAMPLE_LIMIT)
        self.floor_energy = SLOW_HZ * floor_units * floor_units

    def advance(self, int64_t second, int usable_mask):
        """Take in the second that ends at `second`.

        Returns the activity `DELAY_S` seconds before it, or None if no lead has filled its window.
        """
        cdef int64_t start = (second - 1) * SLOW_HZ
        cdef int lane, counted = 0
        cdef int32_t total = 0, height = 0
        if not self.ring.end - self.ring.mask - 1 <= start <= self.ring.end - SLOW_HZ:
            raise IndexError(f"second {second} is not in a ring that ends at frame {self.ring.end}")
        with nogil:
            for lane in range(self.lead_count):
                if not usable_mask >> lane & 1:
                    self.leads[lane].seconds = 0
                elif self.follow(&self.leads[lane], self.ring.at(start) + lane, &height):
                    total += height
                    counted += 1
        return total // counted if counted else None

    cdef bint follow(self, Lead* lead, const int32_t* samples, int32_t* height) noexcept nogil:
        cdef int64_t energy = self.floor_energy
        cdef int32_t average = 0
        cdef int i
        for i in range(SLOW_HZ):
            energy += <int64_t>samples[i * LANES] * samples[i * LANES]
        lead.logs[lead.seconds % WINDOW_S] = log2_q8(energy)
        lead.seconds += 1
        if lead.seconds < SETTLING_S + WINDOW_S:
            return False
        for i in range(WINDOW_S):
            average += lead.logs[i]
        average //= WINDOW_S
        height[0] = average - update_rest(lead, average)
        return True
