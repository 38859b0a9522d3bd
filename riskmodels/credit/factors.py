"""From a model's moments to the loadings of a covariance in factor form."""

import numpy as np
from scipy import sparse

from riskmodels.arrays import Array

_ISSUER_FACTORS = 4


def leading_factors(exposures: Array, count: int) -> Array:
    """Loadings on the `count` directions that explain most of each instrument's own variation."""
    # Scaled rows give safe instruments the same say as risky ones.
    shapes = exposures / np.maximum(np.linalg.norm(exposures, axis=1, keepdims=True), 1e-12)
    directions = np.linalg.qr(shapes.T @ np.linalg.qr(shapes @ _probe(shapes.shape[1]))[0])[0]
    axes = np.linalg.svd(shapes @ directions, full_matrices=False)[2][:count]
    loadings = np.zeros((len(exposures), count))
    loadings[:, : len(axes)] = exposures @ directions @ axes.T
    return loadings


def _probe(nodes: int) -> Array:
    """A fixed sketch that is wide enough to catch every direction that matters."""
    return np.random.default_rng(0).standard_normal((nodes, 48))


def issuer_factors(block: Array) -> Array:
    """The leading loadings of one issuer's covariance; none for a lone instrument."""
    size = np.sqrt(np.maximum(np.diag(block), 1e-24))
    variances, vectors = np.linalg.eigh(block / np.outer(size, size))
    keep = np.flatnonzero((variances > 1e-3) & (len(block) > 1))[-_ISSUER_FACTORS:]
    return np.asarray(size[:, None] * vectors[:, keep] * np.sqrt(variances[keep]))


def side_by_side(blocks: list[tuple[Array, Array]], size: int) -> sparse.csr_array:
    """Blocks of `(rows, loadings)`, each on factors of its own."""
    values = np.concatenate([block.T.ravel() for _, block in blocks])
    rows = np.concatenate([np.tile(rows, block.shape[1]) for rows, block in blocks])
    lengths = np.concatenate([np.full(block.shape[1], len(rows)) for rows, block in blocks])
    pointers = np.r_[0, np.cumsum(lengths)]
    return sparse.csc_array((values, rows, pointers), shape=(size, len(lengths))).tocsr()
