"""The inner loops of nonlinear state-space projections, in floating point.

With the penalty r taken to its limit, the first eigenvector of R C R lies in the plane of the first
and last coordinates. Projecting on it, in the metric of R, is then a regression of every coordinate
on that one direction, which needs a single pass over the neighbourhood and no eigensolver.
"""

from libc.math cimport atan2, cos, sin

import numpy as np

cdef enum:
    MOST_NEIGHBOURS = 256  # a larger neighbourhood is thinned evenly, to bound the time


cdef double kth_smallest(double* values, int count, int k) noexcept nogil:
    """Hoare's selection; it reorders `values`."""
    cdef int low = 0, high = count - 1, i, j
    cdef double pivot
    while low < high:
        pivot, i, j = values[k], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i += 1
                j -= 1
        if j < k:
            low = i
        if k < i:
            high = j
    return values[k]


cdef void add_projection(
    const double* x, int point, const int* members, int count, int m, double* total
) noexcept nogil:
    cdef int step = 1 + (count - 1) // MOST_NEIGHBOURS, used = (count + step - 1) // step, i, j
    cdef double first = 0, last = 0, ff = 0, fl = 0, ll = 0, a, b, weight
    cdef const double* vector
    for i in range(used):
        first += x[members[i * step]] / used
        last += x[members[i * step] + m - 1] / used
    for i in range(used):
        a, b = x[members[i * step]] - first, x[members[i * step] + m - 1] - last
        ff, fl, ll = ff + a * a, fl + a * b, ll + b * b
    cdef double angle = atan2(2 * fl, ff - ll) / 2
    a, b = cos(angle), sin(angle)
    cdef double spread = a * a * ff + 2 * a * b * fl + b * b * ll
    cdef double score = (a * (x[point] - first) + b * (x[point + m - 1] - last)) / (spread + 1e-12)
    for i in range(used):
        vector = x + members[i * step]
        weight = 1.0 / used + score * (a * (vector[0] - first) + b * (vector[m - 1] - last))
        for j in range(m):
            total[point + j] += weight * vector[j]


def project_locally(const double[::1] lead, int m, int fewest, double radius):
    """Project each delay vector of `m` samples within its neighbourhood, and average the results."""
    cdef int points = lead.shape[0] - m + 1
    if m < 2 or not 0 < fewest < points:
        raise ValueError("the signal is too short for this embedding")
    cdef const double* x = &lead[0]
    cdef double[::1] total = np.zeros(lead.shape[0]), scratch = np.empty(points)
    cdef int[::1] members = np.empty(points, np.intc)
    # Squared distances by lag: one step along both trajectories changes only two terms of each.
    cdef double[::1] by_lag = np.zeros(2 * points)
    cdef double* distances
    cdef double limit, leaving, entering
    cdef int point, other, j, count = 0, kept
    with nogil:
        for point in range(points):
            distances = &by_lag[points - point]
            for other in range(1 if point else points):
                for j in range(m):
                    distances[other] += (x[point + j] - x[other + j]) * (x[point + j] - x[other + j])
            if point:
                leaving, entering = x[point - 1], x[point + m - 1]
                for other in range(1, points):
                    distances[other] += (
                        (entering - x[other + m - 1]) * (entering - x[other + m - 1])
                        - (leaving - x[other - 1]) * (leaving - x[other - 1])
                    )
            # The successors of the last neighbours bound the distance that this point needs.
            kept = 0
            for j in range(count):
                if members[j] + 1 < points:
                    scratch[kept] = distances[members[j] + 1]
                    kept += 1
            limit = kth_smallest(&scratch[0], kept, fewest - 1) if kept >= fewest else 1e300
            limit, kept = max(limit, radius * radius), 0
            for other in range(points):
                if distances[other] <= limit:
                    members[kept], scratch[kept] = other, distances[other]
                    kept += 1
            limit, count = max(kth_smallest(&scratch[0], kept, fewest - 1), radius * radius), 0
            for j in range(kept):
                if distances[members[j]] <= limit:
                    members[count] = members[j]
                    count += 1
            add_projection(x, point, &members[0], count, m, &total[0])
    return np.asarray(total) / np.convolve(np.ones(points), np.ones(m))
