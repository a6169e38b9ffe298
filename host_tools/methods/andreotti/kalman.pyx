"""The per-sample loop of the extended Kalman filter, in floating point.

The state is the phase and the amplitude, and both are observed. The phase advances at the beat's own
rate, and the amplitude by the slope of the Gaussian kernels. Every kernel parameter is a noise source.
"""

from libc.math cimport M_PI, exp, remainder

import numpy as np

cdef double RATE_NOISE = 0.1  # of the phase step


def track(
    const double[::1] observed,
    const double[::1] phases,
    const double[:, :] model,
    double height_noise,
    double shape_noise,
    double amplitude_noise,
    double observation_noise,
):
    """The filtered amplitude. `phases` is unwrapped, and the noises are standard deviations."""
    if phases.shape[0] != observed.shape[0] or model.shape[0] != 3 or not observed.shape[0]:
        raise ValueError("needs a phase for each sample, and a model of 3 rows")
    cdef double[::1] filtered = np.empty(observed.shape[0])
    cdef double phase = phases[0], z = observed[0]
    cdef double pp = 0, pz = 0, zz = observation_noise ** 2  # the state's covariance
    cdef double step, turn, rise, coupling, variance, u, width, slope, bend, spread, innovation
    cdef Py_ssize_t n, i
    filtered[0] = z
    with nogil:
        for n in range(1, observed.shape[0]):
            step = phases[n] - phases[n - 1]
            turn = remainder(phase + step / 2, 2 * M_PI)
            rise, coupling, variance = 0, 0, amplitude_noise ** 2
            for i in range(model.shape[1]):
                width = model[1, i]
                u = (turn - model[2, i]) / width
                if u * u < 50:
                    slope = -step * model[0, i] / width * exp(-u * u / 2)
                    bend = slope * (1 - u * u)
                    rise += slope * u
                    coupling += bend / width
                    variance += (height_noise * slope * u) ** 2
                    variance += shape_noise ** 2 * (bend ** 2 + (slope * u * (u * u - 2)) ** 2)
            phase += step
            z += rise
            zz += 2 * coupling * pz + coupling * coupling * pp + variance + (RATE_NOISE * rise) ** 2
            pz += coupling * pp + RATE_NOISE ** 2 * step * rise
            pp += (RATE_NOISE * step) ** 2

            # The two observations are independent, so they are taken one after the other.
            spread = pp + step * step / 12 + 1e-30
            innovation = (phases[n] - phase) / spread
            phase, z = phase + pp * innovation, z + pz * innovation
            pp, pz, zz = pp - pp * pp / spread, pz - pp * pz / spread, zz - pz * pz / spread
            spread = zz + observation_noise ** 2
            innovation = (observed[n] - z) / spread
            phase, z = phase + pz * innovation, z + zz * innovation
            pp, pz, zz = pp - pz * pz / spread, pz - pz * zz / spread, zz - zz * zz / spread
            filtered[n] = z
    return np.asarray(filtered)
