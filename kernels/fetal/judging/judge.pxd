from libc.stdint cimport int64_t

from kernels.fetal.judging.beat_clues cimport BeatClues
from kernels.fetal.judging.network cimport Network
from kernels.fetal.judging.path_clues cimport PathClues
from kernels.fetal.rhythm cimport Rhythm
from kernels.fetal.tracker cimport Tracker

ctypedef struct Odds:
    double real  # log odds that this is a fetus's beat
    double next_in_line  # and that none was missed since the last


cdef class Judge:
    cdef Tracker tracker
    cdef Network owners, beats
    cdef object observer
    cdef int64_t final_until
    cdef double[2] last_final  # of the first rhythm and the second
    cdef double first_believed  # the frame of its last sure beat

    cdef run(self, int64_t until, fetal, twin)
    cdef PathClues assess(self, Rhythm rhythm, Rhythm sibling) except *
    cdef Odds weigh(self, const BeatClues* clues) noexcept nogil
    cdef double usual_odds(self, Rhythm rhythm, Rhythm sibling) except? -1
    cdef place_second(self, int64_t until)
    cdef finalise(self, Rhythm rhythm, Rhythm sibling, int place, int64_t until, out)
