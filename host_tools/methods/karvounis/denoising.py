"""Multivariate wavelet denoising (Aminghafari, Cheze and Poggi), as stage 1 uses it."""

import numpy as np
import pywt
from scipy import stats

from host_tools.methods.interface import Floats

WAVELET = "sym4"
LEVELS = 4
CORE_SHARE = 0.75
CONCENTRATIONS = 5


def robust_covariance(rows: Floats) -> Floats:
    """The minimum covariance determinant estimate, by concentration steps from the plain one."""
    count = rows.shape[1]
    covariance = rows.T @ rows / len(rows)
    for _ in range(CONCENTRATIONS):
        distances = np.sum(rows @ np.linalg.pinv(covariance) * rows, axis=1)
        core = rows[distances <= np.quantile(distances, CORE_SHARE)]
        covariance = core.T @ core / len(core)
    return np.asarray(covariance * CORE_SHARE / stats.chi2.cdf(stats.chi2.ppf(CORE_SHARE, count), count + 2))


def _main_components(rows: Floats) -> Floats:
    """Kaiser's rule: keep the principal components whose variance is above the mean."""
    variances, axes = np.linalg.eigh(rows.T @ rows)
    kept = axes[:, variances >= min(variances.mean(), variances[-1])]
    return np.asarray(rows @ kept @ kept.T)


def denoise(signals: Floats) -> Floats:
    """Threshold the details along the axes of the noise, and simplify the approximation by PCA."""
    approximation, *details = pywt.wavedec(signals, WAVELET, level=LEVELS, axis=0)
    variances, axes = np.linalg.eigh(robust_covariance(details[-1]))
    thresholds = np.sqrt(2 * np.maximum(variances, 0) * np.log(len(signals)))
    rotated = [detail @ axes for detail in details]
    cleaned = [(np.sign(x) * np.maximum(np.abs(x) - thresholds, 0)) @ axes.T for x in rotated]
    return np.asarray(pywt.waverec([_main_components(approximation), *cleaned], WAVELET, axis=0))[
        : len(signals)
    ]
