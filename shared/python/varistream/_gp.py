"""A classifier's sparse Gaussian process. M inducing points, D features, J latent functions."""

from dataclasses import dataclass

import numpy as np

from ._files import CheckpointError

STATE_VERSION = 2
FEATURES = "features_"


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    """With LLᵀ = k(Z, Z) + jitter and a = L⁻¹ k(Z, x), latent j at x has mean aᵀmⱼ and variance σ² + aᵀ(Sⱼ − I)a."""

    kernel: str
    likelihood: str
    variance: float
    """σ²"""
    lengthscales: np.ndarray
    """[D]"""
    inducing_points: np.ndarray
    """Z, [M, D], in the space of the encoded features."""
    whitener: np.ndarray
    """L⁻¹, [M, M]"""
    means: np.ndarray
    """m, [J, M]. Two classes share one latent, positive for the second label; log-ratio has one fewer than classes."""
    covariances: np.ndarray
    """S, [J, M, M]"""
    sharpness: float
    """The factor on the latents before the likelihood turns them into probabilities."""
    features: dict[str, np.ndarray]
    """What encodes a row as x, such as the centres and scales of a table's columns."""


def gaussian_process(meta: dict, tensors: dict) -> GaussianProcess:
    if meta["version"] > STATE_VERSION:
        raise CheckpointError(f"The classifier has the newer format {meta['version']}. Upgrade this package.")
    theta, width = tensors["basis"].astype(np.float64), meta["width"]  # θ = (log σ², log ℓ, Z)
    return GaussianProcess(
        kernel=meta["kernel"],
        likelihood=meta["likelihood"],
        variance=float(np.exp(theta[0])),
        lengthscales=np.exp(theta[1 : 1 + width]),
        inducing_points=theta[1 + width :].reshape(meta["inducing"], width),
        whitener=tensors["whitener"],
        means=tensors["means"],
        covariances=tensors["covariances"],
        sharpness=meta["sharpness"],
        features={name.removeprefix(FEATURES): value for name, value in tensors.items() if name.startswith(FEATURES)},
    )
