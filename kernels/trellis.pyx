"""Picks the likeliest chain of beats out of scored peaks, one peak at a time (Viterbi).

A state is a peak and its predecessor. A chain may stop and start again, and no beats at all is
worth 0, so a pause or a stopped heart needs no beats to be made up. Scores are doubles, used with
+ - x / only. The last 512 peaks are held; nothing can overflow.
"""

from libc.math cimport fabs
from libc.stdlib cimport free

from kernels.exact cimport clamp
from kernels.ring cimport allocate

cdef double NEVER = -1e300
cdef double JUMP_SLOPE = 4  # of two jumps, the smaller is the likelier
cdef double SLOW = 1.15
cdef double PREMATURE = 0.85, COMPENSATED = 2.1  # of the expected interval
cdef double CLEAR_SCORE = 7  # between beats this clear, no rate is held to be unusual
cdef double RARE_SCORE = 4
cdef double RARE_EXCUSED = 0.5  # or a few artefacts far apart would outweigh a faint heart
cdef double MOST_FOR_FAST = 0.17  # a fast rhythm that paid more would be halved
cdef double OVERDUE = 1.15


cdef class Trellis:
    def __cinit__(self):
        self.nodes = <Node*>allocate(NODES * sizeof(Node))

    def __init__(self, Costs costs):
        self.costs = costs
        self.reset(0)

    def __dealloc__(self):
        free(self.nodes)

    cdef void reset(self, double start) noexcept nogil:
        self.count = self.settled = 0
        self.start = start
        self.rest = 0
        self.rest_node = -1

    cdef void settle(self, double time) noexcept nogil:
        """Updates `rest`: the best chain that had stopped by `time`."""
        cdef Node* node
        while self.settled < self.count:
            node = self.node(self.settled)
            if node.peak.time > time:
                break
            if node.best - self.costs.break_cost > self.rest:
                self.rest = node.best - self.costs.break_cost
                self.rest_node = self.settled
            self.settled += 1

    cdef void add(self, Peak peak) noexcept nogil:
        cdef Costs* costs = &self.costs
        cdef Node* node = self.node(self.count)
        cdef Links* links = self.links(self.count)
        cdef Node* before
        cdef double interval, fainter
        cdef int step
        self.settle(peak.time - 2 * costs.shortest)
        node.peak = peak
        node.opened_after = self.rest_node
        node.opening = self.rest + peak.score
        if peak.time > self.start + costs.usual_longest:
            node.opening -= costs.break_cost
        node.best = node.opening - costs.first_cost
        node.best_step = -1
        node.steps = node.cursor = 0
        for step in range(min(self.count, REACH)):
            before = self.node(self.count - 1 - step)
            interval = peak.time - before.peak.time
            if interval > (costs.longest if peak.score > 0 else costs.rare_longest):
                break
            node.steps = step + 1
            node.value[step] = NEVER
            links.gap[step] = interval
            if interval < costs.shortest or before.best < before.top - costs.beam:
                continue
            # Most pairs of peaks are faint, and far apart or close. They matter only to such a rhythm.
            fainter = min(peak.score, before.peak.score)
            if (
                (interval > SLOW * costs.usual_longest and fainter < 0)
                or (interval >= costs.rare_longest and fainter < RARE_SCORE)
            ) and (before.best_step < 0 or fabs(before.next_interval - interval) > 0.1 * interval):
                continue
            self.link(node, step, interval)
            if node.value[step] > node.best:
                node.best = node.value[step]
                node.best_step = step
                node.next_interval = links.interval[step]
        node.top = max(self.rest, node.best)
        for step in range(node.steps):
            if links.gap[step] < costs.usual_longest:
                node.top = max(node.top, self.node(self.count - 1 - step).best)
        self.count += 1

    cdef void link(self, Node* node, int step, double interval) noexcept nogil:
        """Finds the best way to reach the newest node from the one `step` + 1 before it."""
        cdef Costs* costs = &self.costs
        cdef Node* before = self.node(self.count - 1 - step)
        cdef Links* links = self.links(self.count - 1 - step)
        cdef double per_time = 1 / interval, near = interval * costs.jump_cost / costs.stiffness
        cdef double value = before.opening - costs.first_cost, expected = interval, joined, last, change
        cdef int earlier = before.best_step, back = -1

        if earlier >= 0:  # a jump costs much the same from any chain, so only the best one matters
            last = links.interval[earlier]
            change = fabs(interval - last) * 2 / (interval + last)
            joined = before.best - costs.jump_cost - JUMP_SLOPE * change
            if joined > value:
                value, back, expected = joined, earlier, last
            joined = before.best - costs.return_cost - costs.stiffness * change
            if joined > value:
                value, back, expected = joined, earlier, interval
            joined = before.best - costs.return_cost  # the pause that follows a premature beat
            if joined > value and links.gap[earlier] < PREMATURE * last and (
                last < interval < COMPENSATED * last - links.gap[earlier]
            ):
                value, back, expected = joined, earlier, last

        # Later nodes ask for longer intervals, so the cursor only ever moves on.
        for earlier in range(before.cursor, before.steps):
            last = links.gap[earlier]
            if last < interval - near:
                before.cursor = earlier + 1
                continue
            if last > interval + near:
                break
            if before.value[earlier] <= value:
                continue
            if fabs(links.interval[earlier] - last) < near:
                last = links.interval[earlier]
            joined = before.value[earlier] - costs.stiffness * fabs(interval - last) * per_time
            if joined > value:
                value, back, expected = joined, earlier, interval + costs.inertia * (last - interval)

        change = max(0.0, costs.usual_shortest - interval, interval - costs.usual_longest) * per_time
        cdef double excused = clamp(min(node.peak.score, before.peak.score) / CLEAR_SCORE, 0, 1)
        change = min(change, MOST_FOR_FAST) if interval < costs.usual_shortest else change
        change *= 1 - excused * (1 if interval < costs.rare_longest else RARE_EXCUSED)
        node.value[step] = value + node.peak.score - costs.unusual_cost * change
        self.links(self.count).interval[step] = expected
        node.back[step] = back

    cdef int best_path(self, double since, double now, Step* path) noexcept nogil:
        """Writes the best chain's beats from `since` on, LONGEST_PATH at most, and returns how many."""
        cdef int64_t index, last, oldest = max(0, self.count - NODES)
        cdef double top, value
        cdef Node* node
        cdef int step, length = 0
        self.settle(now - 2 * self.costs.shortest)
        top, last = self.rest, self.rest_node
        for index in range(self.count - 1, oldest - 1, -1):
            node = self.node(index)
            if node.peak.time < now - self.costs.longest:
                break
            value = node.best
            if node.best_step >= 0 and now - node.peak.time > OVERDUE * node.next_interval:
                value -= self.costs.break_cost
            if value > top:
                top, last = value, index

        step = self.node(last).best_step
        while last >= oldest and length < LONGEST_PATH and self.node(last).peak.time >= since:
            node = self.node(last)
            path[length].peak = node.peak
            path[length].linked = step >= 0
            if step >= 0:
                value = node.value[step]
                last, step = last - 1 - step, node.back[step]
                node = self.node(last)
                path[length].gain = value - (node.value[step] if step >= 0 else node.opening)
                if last < oldest:
                    path[length].gain = 0
            else:
                path[length].gain = node.peak.score
                if node.peak.time > self.start + self.costs.usual_longest:
                    path[length].gain -= self.costs.break_cost
                last = node.opened_after
                step = self.node(last).best_step
            length += 1
        for step in range(length // 2):
            path[step], path[length - 1 - step] = path[length - 1 - step], path[step]
        return length

    def track(self, peaks, double now):
        """The times of the best chain through (time, score) pairs, from a fresh start."""
        cdef Step[LONGEST_PATH] path
        self.reset(0)
        for time, score in peaks:
            self.add(Peak(time, score, 0))
        return [path[index].peak.time for index in range(self.best_path(0, now, path))]
