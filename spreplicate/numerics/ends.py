"""The ends of the admissible interval: the values of rho nearest 0 at which I - rho W is singular.

They are the reciprocals of W's extreme real eigenvalues. Weights are not negative, so the largest eigenvalue is the
spectral radius (Perron and Frobenius). Without any cycle it is 0, and every rho is admissible.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.factor import Factoriser, Solve
from spreplicate.numerics.structure import ROUNDING

# An eigenvalue counts as real if its imaginary part is this small, since rounding can split a repeated one in two.
NEARLY_REAL = 1e-6
# A negative eigenvalue under this share of the radius cannot be told from a perturbed 0, and sets no end.
NEARLY_ZERO = 1e-3

POWER_STEPS = 60
# Inverse iteration starts this far, relatively, inside the interval, and runs this many solves on each factor.
INSIDE, SOLVES_PER_FACTOR = 1e-10, 8
MOST_FACTORS = 100
# After this many steps, an eigenvalue of G that exceeds the estimate by 1 / SAFE_SHARE would have shown itself.
DISTANCE_STEPS, SAFE_SHARE = 25, 0.7


def lowest_real_root(roots: NDArray[Any], radius: float) -> float:
    """The most negative real eigenvalue, or 0 if there is none."""
    lowest = float(roots.real[np.abs(roots.imag) <= NEARLY_REAL * radius].min(initial=0))
    return lowest if lowest < -NEARLY_ZERO * radius else 0.0


def interval_end(side: int, radius: float, lowest_root: float) -> float:
    """Where no negative eigenvalue is real, as on a one-way ring, the lower end mirrors the upper one.

    I - rho W stays invertible below that, but the process there is the ring run backwards, with 1 / rho.
    """
    if radius == 0:
        return side * math.inf
    return 1 / lowest_root if side < 0 and lowest_root else side / radius


def _ratio_bound(matrix: Sparse, vector: FloatArray) -> float:
    """For any positive x, no eigenvalue exceeds the largest (Wx)_i / x_i (Collatz and Wielandt)."""
    return float(np.max(matrix @ vector / vector))


def radius_estimates(matrix: Sparse) -> tuple[float, float]:
    """By power iteration: an estimate of the spectral radius, and an upper bound on it."""
    vector: FloatArray = np.ones(matrix.shape[0])
    for _ in range(POWER_STEPS):
        image = matrix @ vector
        # Keeping a share of the vector stops it from swinging between the two halves of a bipartite graph.
        vector = vector + image / np.max(image / vector)
    return float(np.linalg.norm(matrix @ vector) / np.linalg.norm(vector)), _ratio_bound(matrix, vector)


def exact_radius(matrix: Sparse, factoriser: Factoriser, bound: float) -> float:
    """Noda's (1971) inverse iteration, which lowers an upper bound to the radius and never passes it."""
    vector: FloatArray = np.ones((matrix.shape[0], 1))
    for _ in range(MOST_FACTORS):
        solve = factoriser.at((1 - INSIDE) / bound).solve
        for _ in range(SOLVES_PER_FACTOR):
            # The floor keeps the entries far from the dominant units clear of underflow.
            vector = solve(np.maximum(vector / vector.max(), 1e-250), False)
        previous, bound = bound, min(bound, _ratio_bound(matrix, vector))
        if previous - bound <= ROUNDING * bound:
            break
    return bound


def nearest_singularity(matrix: Sparse, solve: Solve) -> tuple[float, float]:
    """The distance from a factor's rho to the nearest singular one, real or complex, and the step to it if real.

    G = W (I - rho W)^(-1) has the eigenvalues 1 / (singular rho - rho), so power iteration finds the nearest.
    """
    image: FloatArray = np.random.default_rng(0).standard_normal((matrix.shape[0], 1))
    for _ in range(DISTANCE_STEPS):
        vector = image / np.linalg.norm(image)
        image = matrix @ solve(vector, False)
    growth = float(np.linalg.norm(image))
    return 1 / growth, float(np.vdot(vector, image)) / growth**2


def walk_to_lowest_root(matrix: Sparse, factoriser: Factoriser, radius: float) -> float:
    """`lowest_real_root` without the spectrum: step down from 0, always by less than the way to a singularity."""
    rho = -SAFE_SHARE / radius
    for _ in range(MOST_FACTORS):
        distance, step = nearest_singularity(matrix, factoriser.at(rho).solve)
        if distance < NEARLY_REAL * abs(rho):
            return 1 / (rho + step)
        # The two agree only once the iteration has settled on one real eigenvalue, and then a long step is safe.
        has_settled = abs(step + distance) < NEARLY_REAL * distance
        rho -= (0.99 if has_settled else SAFE_SHARE) * distance
        if -1 / rho < NEARLY_ZERO * radius:
            return 0.0
    return 1 / rho  # The steps have stalled, so I - rho W is all but singular from here on.
