"""All that is not one rhythm's QRS, as a vector autoregression of order 4 over the leads, at 125 Hz.

With C its covariance, the filter that best finds a template t is w = inverse(C) t. A fetus and her
own T waves are part of C, so the filter turns away from them. Products are summed exactly in int64
(54 bits at most), and the solve uses doubles.
"""

from libc.math cimport sqrt
from libc.string cimport memcpy, memset

from kernels cimport lanes
from kernels.exact cimport median, nearest
from kernels.matrices cimport inner
from kernels.maternal.envelope cimport POINT_FRAMES
from kernels.ring cimport LANES

cdef enum:
    SIZE = (ORDER + 1) * LANES
    QRS_HALF_POINTS = 9
    WINDOW_PIECES = 40

cdef double MEMORY_PIECES = 40
cdef double LOUDEST_PIECE = 3  # a piece counts as at most this many times a lead's usual power
cdef double POWER_STEP = 1.12  # by which the usual power moves towards each piece's
cdef double BEAT_VARIATION = 0.03  # of the template's peak: counted as noise, or the filter would be too choosy
cdef double RIDGE = 1e-3, LEAST_POWER = 16


cdef void cholesky(double[SIZE][SIZE] matrix, int size) noexcept nogil:
    """Replaces the lower triangle by L, where L L' is the matrix."""
    cdef int row, column
    for row in range(size):
        for column in range(row):
            matrix[row][column] -= inner(matrix[row], matrix[column], column)
            matrix[row][column] /= matrix[column][column]
        matrix[row][row] = sqrt(max(matrix[row][row] - inner(matrix[row], matrix[row], row), 1e-6 * matrix[row][row]))


cdef void inverse_row(double[SIZE][SIZE] lower, int row, double* out) noexcept nogil:
    """That row of the inverse of a lower triangle."""
    cdef Py_ssize_t index, column
    memset(out, 0, SIZE * sizeof(double))
    out[row] = 1
    for index in range(row, -1, -1):
        out[index] /= lower[index][index]
        for column in range(index):
            out[column] -= out[index] * lower[index][column]


cdef class Background:
    def __init__(self, Ring band not None, Timeline timeline not None, int leads):
        self.band, self.timeline, self.leads = band, timeline, leads

    cdef void restart(self, int64_t start, int64_t stop, const Train* beats) noexcept nogil:
        """Forgets what it knew, and learns from those points of the band."""
        cdef int32_t[(ORDER + PIECE_POINTS) * LANES] piece
        cdef int64_t[LANES] squares
        cdef double[LANES][WINDOW_PIECES] powers
        cdef int[LANES] counts
        cdef int index, lane, usable
        memset(counts, 0, sizeof(counts))
        for index in range(min((stop - start) // PIECE_POINTS, WINDOW_PIECES)):
            usable = self.cut_piece(start + index * PIECE_POINTS, beats, piece)
            memset(squares, 0, sizeof(squares))
            lanes.dot(piece, piece, ORDER + PIECE_POINTS, squares)
            for lane in range(self.leads):
                powers[lane][counts[lane]] = <double>squares[lane] / PIECE_POINTS
                counts[lane] += usable >> lane & 1
        for lane in range(self.leads):
            self.usual_power[lane] = median(powers[lane], counts[lane])
        self.pieces, self.learnt = 0, start
        self.learn(stop, beats)

    cdef int cut_piece(self, int64_t start, const Train* beats, int32_t* piece) noexcept nogil:
        """Copies a piece behind ORDER points of zeros, and blanks the beats. Returns the usable leads."""
        cdef int index
        cdef int64_t first, last
        memset(piece, 0, ORDER * LANES * sizeof(int32_t))
        piece += ORDER * LANES
        memcpy(piece, self.band.at(start), PIECE_POINTS * LANES * sizeof(int32_t))
        for index in range(beats.count - 1, -1, -1):
            last = nearest(beats.frames[index] / POINT_FRAMES) - start + QRS_HALF_POINTS
            if last <= 0:
                break
            first, last = max(last - 2 * QRS_HALF_POINTS, 0), min(last, <int64_t>PIECE_POINTS)
            if first < last:
                memset(piece + first * LANES, 0, (last - first) * LANES * sizeof(int32_t))
        return self.timeline.usable_throughout(start * POINT_FRAMES, (start + PIECE_POINTS - 1) * POINT_FRAMES)

    cdef void learn(self, int64_t stop, const Train* beats) noexcept nogil:
        """Takes in the whole pieces before that point."""
        cdef int32_t[(ORDER + PIECE_POINTS) * LANES] piece
        cdef int64_t[LANES][LANES] sums
        cdef double[LANES] heed
        cdef double share, power
        cdef int lag, usable
        cdef Py_ssize_t row, lane
        cdef const int32_t* points = piece + ORDER * LANES
        while self.learnt + PIECE_POINTS <= stop:
            usable = self.cut_piece(self.learnt, beats, piece)
            self.learnt += PIECE_POINTS
            if not usable:
                continue
            self.pieces = min(self.pieces + 1, MEMORY_PIECES)
            share = 1 / self.pieces
            for lag in range(ORDER + 1):
                memset(sums, 0, sizeof(sums))
                lanes.scatter(points, points - lag * LANES, PIECE_POINTS, self.leads, sums[0])
                for lane in range(0 if lag else LANES):
                    heed[lane] = 0
                    if usable >> lane & 1:
                        power = <double>sums[lane][lane] / PIECE_POINTS + LEAST_POWER
                        if not self.usual_power[lane]:
                            self.usual_power[lane] = self.lagged[0][lane][lane] = power
                        self.usual_power[lane] *= POWER_STEP if power > self.usual_power[lane] else 1 / POWER_STEP
                        heed[lane] = sqrt(
                            share / PIECE_POINTS * min(1.0, LOUDEST_PIECE * self.usual_power[lane] / power)
                        )
                for row in range(self.leads):
                    for lane in range(LANES):
                        self.lagged[lag][row][lane] *= 1 - share
                        self.lagged[lag][row][lane] += heed[row] * heed[lane] * sums[row][lane]
            for lane in range(self.leads):  # a dropped lead will come back about as noisy as it left
                self.lagged[0][lane][lane] += (not usable >> lane & 1) * share * self.usual_power[lane]

    cdef double solve(self, const double* template, int usable, double* taps) noexcept nogil:
        """Writes w, FILTER_POINTS x lanes, for a template of TEMPLATE_POINTS x lanes. Returns w t."""
        cdef double[SIZE][SIZE] covariance
        cdef double[SIZE] whitening
        cdef double[(FILTER_POINTS + ORDER) * LANES] packed, result
        cdef int[LANES] used
        cdef double peak, innovation, energy = 0
        cdef int count = 0, row, column, lane, point, size
        cdef Py_ssize_t index
        for lane in range(self.leads):
            used[count] = lane
            count += usable >> lane & 1
        size = (ORDER + 1) * count
        memset(packed, 0, sizeof(packed))
        memset(result, 0, sizeof(result))
        for row in range(size):
            for column in range(row + 1):
                covariance[row][column] = (
                    self.lagged[row // count - column // count][used[row % count]][used[column % count]]
                )
        for lane in range(count):
            peak = 0
            for point in range(TEMPLATE_POINTS):
                packed[(ORDER + point) * count + lane] = template[point * LANES + used[lane]]
                peak = max(peak, template[point * LANES + used[lane]] * template[point * LANES + used[lane]])
            for point in range(ORDER + 1):
                row = point * count + lane
                covariance[row][row] *= 1 + RIDGE
                covariance[row][row] += BEAT_VARIATION * BEAT_VARIATION * peak + LEAST_POWER
        cholesky(covariance, size)
        for row in range(size - count, size):  # the last rows give what the 4 points before cannot predict
            inverse_row(covariance, row, whitening)
            for point in range(TEMPLATE_POINTS + ORDER):
                innovation = inner(whitening, packed + point * count, size)
                energy += innovation * innovation
                for index in range(size):
                    result[point * count + index] += innovation * whitening[index]
        memset(taps, 0, FILTER_POINTS * LANES * sizeof(double))
        for point in range(FILTER_POINTS):
            for lane in range(count):
                taps[point * LANES + used[lane]] = result[point * count + lane]
        return energy
