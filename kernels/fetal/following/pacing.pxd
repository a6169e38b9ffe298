from kernels.fetal.following.lattice cimport Chain, Peak

cdef double SHORTEST_FRAMES, USUAL_SHORTEST_FRAMES, USUAL_FRAMES, USUAL_LONGEST_FRAMES, LONGEST_FRAMES

cdef double own_time(const Peak* peak, double rhythm_time) noexcept nogil
cdef double first_density(double gap) noexcept nogil
cdef double density(const Chain* chain, const Peak* peak, double gap) noexcept nogil
cdef double still_to_come(const Chain* chain, double waited) noexcept nogil
cdef Chain continued(const Chain* chain, const Peak* before, const Peak* peak) noexcept nogil
