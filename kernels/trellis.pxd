from libc.stdint cimport int8_t, int64_t

cdef enum:
    NODES = 512
    REACH = 48  # how many nodes back a predecessor may lie
    RECENT = 64  # nodes that may still become predecessors
    LONGEST_PATH = 112

ctypedef struct Costs:
    double shortest, longest  # intervals, in the unit of the nodes' times
    double usual_shortest, usual_longest
    double rare_longest  # beyond this, a rhythm starts only from clear beats
    double unusual_cost  # for an interval, times its relative distance from the usual ones
    double stiffness  # times the relative change of interval
    double jump_cost  # the most that a change costs
    double return_cost  # for taking up the rhythm from before a jump
    double break_cost  # for ending a run of beats, and again for opening one
    double first_cost  # for the first interval of a run
    double beam  # chains further than this behind the best are dropped
    double inertia  # the share of the expected interval that comes from those before the last

ctypedef struct Peak:
    double time
    double score  # log-likelihood ratio of a beat against none
    double size  # for the caller

ctypedef struct Node:
    Peak peak
    double top  # the value of the best chain that ended by now
    double opening, best  # the value of the best chain that opens a run here, and that ends here
    int64_t opened_after  # the last node of the run before, or -1
    double next_interval  # what the best chain expects
    int best_step, steps, cursor
    double[REACH] value  # for each predecessor
    int8_t[REACH] back  # the predecessor's own step, or -1 where it opened the run

ctypedef struct Links:
    # For each predecessor of a recent node.
    double[REACH] gap  # the time since it
    double[REACH] interval  # what that chain expects next

ctypedef struct Step:
    Peak peak
    bint linked  # follows the step before it without a break
    double gain  # its score less what the rhythm charged for it


cdef class Trellis:
    cdef Costs costs
    cdef Node* nodes
    cdef Links[RECENT] recent
    cdef int64_t count, settled, rest_node
    cdef double start, rest

    cdef inline Node* node(self, int64_t index) noexcept nogil:
        return &self.nodes[index & (NODES - 1)]

    cdef inline Links* links(self, int64_t index) noexcept nogil:
        return &self.recent[index & (RECENT - 1)]

    cdef void reset(self, double start) noexcept nogil
    cdef void settle(self, double time) noexcept nogil
    cdef void add(self, Peak peak) noexcept nogil
    cdef void link(self, Node* node, int step, double interval) noexcept nogil
    cdef int best_path(self, double since, double now, Step* path) noexcept nogil
