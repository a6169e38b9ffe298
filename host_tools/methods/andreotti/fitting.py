"""Six ways of fitting Gaussian kernels to an average beat (2.1).

A model is 3 x N: heights, widths and positions. The template has 300 bins over -pi to pi, and is
scaled to a peak of 1, since the paper's bounds of +-2 presume millivolts.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, optimize

from host_tools.methods.interface import Floats
from host_tools.methods.signals import TINY

BINS = 300
PHASES = (np.arange(BINS) + 0.5) * 2 * np.pi / BINS - np.pi
FIRST_WIDTH_RAD = 0.04
NARROWEST_RAD = np.pi / BINS
BOUND = 2.0
STEPS_PER_KERNEL = 100
RANDOM_STARTS = 100
SCALES = 6
SPLINE_LOW_PASS = np.array([1, 3, 3, 1]) / 8
# McSharry's P, Q, R, S and T come first; further kernels split the T and P waves and fill in between.
FIXED_POSITIONS_RAD = np.pi * np.array(
    [-1 / 3, -1 / 12, 0, 1 / 12, 1 / 2, 0.62, -0.42, 0.3, -0.03, 0.03, 0.85, -0.2, 0.18, 0.4, -0.7]
)


def curve(model: Floats, phases: Floats = PHASES) -> Floats:
    heights, widths, positions = model
    return np.asarray(np.exp(-0.5 * ((phases[:, None] - positions) / widths) ** 2) @ heights)


def goodness(template: Floats, model: Floats) -> float:
    """One less the normalised mean squared error."""
    return float(1 - np.mean((template - curve(model)) ** 2) / (template.var() + TINY))


def _optimise(template: Floats, start: Floats, shift_rad: float = BOUND) -> Floats:
    """Levenberg-Marquardt. Each parameter is the sine of a free one, which keeps it within bounds."""
    reach = np.array([[BOUND], [BOUND], [shift_rad]])
    lower, upper = start - reach, start + reach
    lower[1] = NARROWEST_RAD
    middle, half = (upper + lower) / 2, (upper - lower) / 2

    def model(free: Floats) -> Floats:
        return np.asarray(middle + half * np.sin(free.reshape(3, -1)))

    def jacobian(free: Floats) -> Floats:
        heights, widths, positions = model(free)[..., None]
        distance = (PHASES - positions) / widths
        bell = np.exp(-0.5 * np.minimum(distance**2, 200))
        by_position = heights / widths * bell * distance
        chain = half.ravel() * np.cos(free)
        return np.asarray(np.concatenate([bell, by_position * distance, by_position]) * chain[:, None])

    free = optimize.leastsq(
        lambda free: curve(model(free)) - template,
        np.arcsin(np.clip((start - middle) / half, -0.9999, 0.9999)).ravel(),
        Dfun=jacobian,
        col_deriv=True,
        ftol=1e-3,
        maxfev=STEPS_PER_KERNEL * start.shape[1],
        factor=0.1,
        diag=np.ones(start.size),
        full_output=True,  # running out of steps is then no warning
    )[0]
    return model(free)


def _from_positions(template: Floats, positions: Floats) -> Floats:
    start = np.array([np.interp(positions, PHASES, template), [FIRST_WIDTH_RAD] * len(positions), positions])
    return _optimise(template, start)


def fixed(template: Floats, kernels: int) -> Floats:
    if kernels > len(FIXED_POSITIONS_RAD):
        raise ValueError(f"fixed fitting has positions for {len(FIXED_POSITIONS_RAD)} kernels")
    return _from_positions(template, FIXED_POSITIONS_RAD[:kernels])


def uniform(template: Floats, kernels: int) -> Floats:
    return _from_positions(template, np.linspace(-np.pi, np.pi, kernels))


def _scaling_functions() -> list[Floats]:
    """The quadratic spline's low-pass cascade, with holes, at each dyadic scale."""
    functions = [np.ones(1)]
    for level in range(SCALES):
        holed = np.zeros(3 * 2**level + 1)
        holed[:: 2**level] = SPLINE_LOW_PASS
        functions.append(np.convolve(functions[-1], holed))
    return functions[1:]


SCALING_FUNCTIONS = _scaling_functions()


def wavelet(template: Floats, kernels: int) -> Floats:
    """Place one kernel at a time where a scaling function best matches what is still unexplained."""
    rest, found = template.copy(), []
    for _ in range(kernels):
        matches = np.abs(
            [ndimage.correlate1d(rest, f / np.linalg.norm(f), mode="constant") for f in SCALING_FUNCTIONS]
        )
        scale, at = np.unravel_index(matches.argmax(), matches.shape)
        width = 2 * np.pi / BINS / (np.sqrt(2 * np.pi) * SCALING_FUNCTIONS[scale].max())
        found.append(_optimise(rest, np.array([[rest[at]], [width], [PHASES[at]]]), np.pi / 10))
        rest -= curve(found[-1])
    return np.hstack(found)


def wavelet_then_joint(template: Floats, kernels: int) -> Floats:
    return _optimise(template, wavelet(template, kernels))


def random_search(template: Floats, kernels: int, enough: float = np.inf) -> Floats:
    generator = np.random.default_rng(0)
    best_fit, best = -np.inf, np.empty((3, 0))
    for _ in range(RANDOM_STARTS):
        model = _from_positions(template, generator.uniform(-np.pi, np.pi, kernels))
        if (fit := goodness(template, model)) > best_fit:
            best_fit, best = fit, model
        if best_fit >= enough:
            break
    return best


def random_search_with_tolerance(template: Floats, kernels: int) -> Floats:
    return random_search(template, kernels, goodness(template, wavelet_then_joint(template, kernels)))


FITTINGS: dict[str, Callable[[Floats, int], Floats]] = {
    "FF": fixed,
    "UF": uniform,
    "SWTF": wavelet,
    "SWTF2": wavelet_then_joint,
    "RSF": random_search,
    "RSFTOL": random_search_with_tolerance,
}


def fit(template: Floats, kernels: int, fitting: str) -> Floats:
    peak = np.abs(template).max() + TINY
    return np.asarray(FITTINGS[fitting](template / peak, kernels) * [[peak], [1], [1]])
