"""Log weights, the effective sample size and resampling."""

import numpy as np


def normalised(log_weights: np.ndarray) -> np.ndarray:
    """Log weights whose weights sum to one. If no particle is possible, all are equally so."""
    log_weights = np.where(np.isnan(log_weights), -np.inf, np.asarray(log_weights, np.float64))
    if np.isneginf(log_weights).all():
        log_weights = np.zeros(len(log_weights))
    log_weights = log_weights - log_weights.max()
    return log_weights - np.log(np.exp(log_weights).sum())


def effective_sample_size(weights: np.ndarray) -> float:
    """1 / Σ w²: from 1, when one particle has all the weight, to their number."""
    return float(1 / np.square(weights).sum())


def resample(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: particle i is chosen n wᵢ times, rounded up or down."""
    count = len(weights)
    chosen = np.searchsorted(np.cumsum(weights), (rng.random() + np.arange(count)) / count, side="right")
    return np.minimum(chosen, count - 1)
