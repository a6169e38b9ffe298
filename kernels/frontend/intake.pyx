"""Takes ADC counts a hop at a time, judges each lead, and turns it into a continuous level.

The level is the leaky sum (0.04 Hz) of the steps from sample to sample, so an offset of any size
never enters it and causes no transient. Neither does a lead that comes back at another offset.
Input is 24-bit counts. The level is Q4, summed in Q20 in an int64, and saturates at +-2**29, which
is twice the ADC's whole range.
"""

from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.ring cimport CORE_HZ, LANES
from kernels.timeline cimport CLEAR, HOP_BLOCKS, HOP_FRAMES, Marks

cdef int32_t MISSING = -2147483647 - 1
cdef int32_t RAIL_COUNTS = 8388607 - 255
cdef int LONG_ABSENT = 1 << 20
cdef int FLAT_HOPS = 5
cdef int SETTLING_HOPS = 2  # a lead that was flat, railed or detached waits this long
cdef int BRIDGED_MS = 16  # shorter runs of missing samples are bridged by a straight line


cdef class Intake:
    def __init__(self, Timeline timeline not None, int rate_hz, int leads):
        if rate_hz not in (250, 500, 1000, 2000):
            raise ValueError(f"the rate must be 250, 500, 1000 or 2000 Hz, not {rate_hz}")
        if not 1 <= leads <= LANES:
            raise ValueError(f"there must be 1 to {LANES} leads, not {leads}")
        self.timeline = timeline
        self.leads = leads
        self.hop_length = HOP_FRAMES * rate_hz // CORE_HZ
        self.bridged_frames = BRIDGED_MS * rate_hz // 1000
        self.leak_bits = 9 + (rate_hz // 250).bit_length()
        self.doubles_rate = rate_hz < CORE_HZ
        self.level = Ring(1024)
        for lane in range(LANES):
            self.states[lane].absent_frames = LONG_ABSENT

    cdef int take(
        self, const char* samples, Py_ssize_t frames, Py_ssize_t frame_stride, Py_ssize_t lead_stride, int lead_off
    ) noexcept nogil:
        """Takes frames up to the end of the hop, lost ones if `samples` is NULL. Returns how many."""
        cdef int count = min(frames, self.hop_length - self.filled)
        cdef int32_t* frame = self.counts + (1 + self.filled) * LANES
        cdef int row, lane
        if samples != NULL and lead_stride == sizeof(int32_t) and frame_stride == LANES * sizeof(int32_t) and (
            self.leads == LANES
        ):
            memcpy(frame, samples, count * frame_stride)
        else:
            for row in range(count):
                for lane in range(self.leads):
                    frame[row * LANES + lane] = (
                        (<const int32_t*>(samples + row * frame_stride + lane * lead_stride))[0]
                        if samples != NULL else MISSING
                    )
        self.detached |= lead_off
        self.filled += count
        if self.filled == self.hop_length:
            self.close_hop()
        return count

    cdef void close_hop(self) noexcept nogil:
        cdef int32_t[LANES] low, high
        cdef int32_t* out = self.level.at(self.level.end)
        cdef int lane, row, usable = 0
        cdef int64_t block, earlier
        cdef bint all_miss_some = True
        lanes.extremes(self.counts + LANES, self.hop_length, low, high)
        lanes.differences(self.counts + LANES, self.hop_length, self.steps)
        for lane in range(self.leads):
            self.conditions[self.hops % HELD_HOPS][lane] = self.examine(lane, low[lane], high[lane])
            usable |= (self.conditions[self.hops % HELD_HOPS][lane] == OK) << lane
            all_miss_some &= low[lane] == MISSING
            if self.states[lane].flat_hops == FLAT_HOPS:  # only now is it plain that these were flat too
                for earlier in range(self.hops - FLAT_HOPS + 1, self.hops):
                    self.condemn(earlier, lane, FLAT)
        for block in range(self.hops * HOP_BLOCKS, (self.hops + 1) * HOP_BLOCKS):
            self.timeline.block(block)[0] = Marks(usable, False, CLEAR)
        if all_miss_some:
            self.mark_lost()
        else:
            self.lost_run = 0

        lanes.integrate(self.steps, self.hop_length, self.leak_bits, self.integral, out)
        if self.doubles_rate:  # zeros between the frames, for the filter that follows to fill
            for row in range(self.hop_length - 1, -1, -1):
                memset(out + (2 * row + 1) * LANES, 0, LANES * sizeof(int32_t))
                for lane in range(LANES):
                    out[2 * row * LANES + lane] = out[row * LANES + lane]
        self.level.advance(self.hop_length * (2 if self.doubles_rate else 1))
        memcpy(self.counts, self.counts + self.hop_length * LANES, LANES * sizeof(int32_t))
        self.filled = self.detached = 0
        self.hops += 1

    cdef LeadCondition examine(self, int lane, int32_t low, int32_t high) noexcept nogil:
        """The lead's condition in this hop. Its steps are mended, or zeroed if it is not usable."""
        cdef Lead* lead = &self.states[lane]
        cdef LeadCondition found = OK
        cdef bint in_range = -RAIL_COUNTS < low and high < RAIL_COUNTS
        cdef int row
        if in_range and not lead.absent_frames:
            lead.last_valid = self.counts[self.hop_length * LANES + lane]
        else:
            found = self.mend(lane)
        lead.flat_hops = min(lead.flat_hops + 1, FLAT_HOPS + 1) if in_range and high - low <= 1 else 0
        if self.detached >> lane & 1:
            found = OFF
        elif high == MISSING:
            return OFF
        elif lead.flat_hops >= FLAT_HOPS:
            found = FLAT

        if found != OK:
            lead.condition = found
            lead.settling_hops = SETTLING_HOPS
        elif lead.settling_hops:
            lead.settling_hops -= 1
        else:
            return OK
        for row in range(self.hop_length):
            self.steps[row * LANES + lane] = 0
        return lead.condition

    cdef LeadCondition mend(self, int lane) noexcept nogil:
        """Redoes the steps of a lead with missing or railed samples."""
        cdef Lead* lead = &self.states[lane]
        cdef int32_t value, rise
        cdef int row, back, spread, railed = 0
        for row in range(self.hop_length):
            value = self.counts[(row + 1) * LANES + lane]
            self.steps[row * LANES + lane] = 0
            if not -RAIL_COUNTS < value < RAIL_COUNTS:
                railed += value != MISSING
                lead.absent_frames = min(lead.absent_frames + 1, LONG_ABSENT)
                continue
            if lead.absent_frames <= self.bridged_frames:
                rise = value - lead.last_valid
                spread = min(lead.absent_frames, row) + 1
                for back in range(spread):
                    self.steps[(row - back) * LANES + lane] = rise // (spread - back)
                    rise -= rise // (spread - back)
            lead.last_valid = value
            lead.absent_frames = 0
        return RAILED if 4 * railed > self.hop_length else OK

    cdef void condemn(self, int64_t hop, int lane, LeadCondition condition) noexcept nogil:
        """Takes back the verdict that a lead was usable in a past hop."""
        cdef int64_t block
        self.conditions[hop % HELD_HOPS][lane] = condition
        for block in range(hop * HOP_BLOCKS, (hop + 1) * HOP_BLOCKS):
            self.timeline.block(block).usable &= ~(1 << lane)

    cdef void mark_lost(self) noexcept nogil:
        """Marks the blocks with a loss on all leads that is too long to bridge. One that is mostly lost is unusable."""
        cdef int block, row, lane, lost, length = self.hop_length // HOP_BLOCKS
        cdef bint delivered
        cdef Marks* marks
        for block in range(HOP_BLOCKS):
            marks, lost = self.timeline.block(self.hops * HOP_BLOCKS + block), 0
            for row in range(block * length, (block + 1) * length):
                delivered = False
                for lane in range(self.leads):
                    delivered |= self.counts[(row + 1) * LANES + lane] != MISSING
                lost += not delivered
                self.lost_run = 0 if delivered else min(self.lost_run + 1, LONG_ABSENT)
                marks.lost |= max(self.lost_run, lost) > self.bridged_frames
            if marks.lost and 2 * lost > length:
                marks.usable = 0
