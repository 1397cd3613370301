import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spreplicate as sp
from spreplicate.numerics.jacobian import exact_logdet
from spreplicate.numerics.sparse_jacobian import Outline, SparseJacobian
from spreplicate.numerics.spectral_jacobian import SpectralJacobian
from spreplicate.numerics.structure import Structure
from tests.support import any_weights, close


def factorising(structure):
    return SparseJacobian(Outline(structure))


@given(any_weights())
def test_each_style_has_its_sums(w):
    sums, linked = w.to_dense().sum(axis=1), w.cardinalities > 0
    if w.style == "W":
        close(sums, linked)
    elif w.style == "minmax":
        close(min(sums.max(), w.to_dense().sum(axis=0).max()), 1)
    else:
        close(
            w.s0,
            {"B": w.links, "C": linked.sum(), "S": linked.sum(), "U": 1, "raw": w.with_style("W").with_style("raw").s0}[
                w.style
            ],
        )


@given(any_weights())
def test_normalising_is_idempotent_and_keeps_the_pattern(w):
    close(sp.Weights.from_matrix(w.sparse, style=w.style).to_dense(), w.to_dense(), 1e-12)
    assert np.array_equal(w.to_dense() > 0, w.with_style("raw").to_dense() > 0)


@given(any_weights())
def test_the_interval_ends_where_the_matrix_turns_singular(w):
    lower, upper = w.interval
    assert lower <= -upper * (1 - 1e-9) and upper >= (1 - 1e-9) / w.to_dense().sum(axis=1).max()
    for end in w.interval:
        assert np.linalg.svd(np.eye(w.n) - end * w.to_dense())[1][-1] < 1e-6
        assert np.linalg.slogdet(np.eye(w.n) - 0.999 * end * w.to_dense()).sign == 1
        assert w.admits(0.999 * end) and not w.admits(1.001 * end)
    close([factorising(Structure(w.sparse)).end(side) for side in (-1, 1)], w.interval, 1e-6)


@given(any_weights(), st.floats(0.001, 0.999), st.sampled_from([SpectralJacobian, factorising]))
def test_logdet_and_its_derivatives_equal_the_dense_ones(w, share, kind):
    lower, upper = w.interval
    rho = lower + share * (upper - lower)
    filtered = np.eye(w.n) - rho * w.to_dense()
    multiplier, logdet = np.linalg.solve(filtered, w.to_dense()) * upper, exact_logdet(kind(Structure(w.sparse)), rho)
    close(logdet(rho), np.linalg.slogdet(filtered).logabsdet)
    close(
        [-logdet(rho, 1) * upper, -logdet(rho, 2) * upper**2],
        [np.trace(multiplier), np.trace(multiplier @ multiplier)],
        2e-4,
    )


@pytest.mark.parametrize("side", [5, 21])
def test_the_spectral_style_has_a_largest_eigenvalue_of_1(side):
    # A rook grid's largest eigenvalue is 4 cos(π / (side + 1)).
    close(sp.grid_weights(side, side, "rook").with_style("spectral").sparse.data, 1 / (4 * np.cos(np.pi / (side + 1))))


def test_weights_without_a_cycle_have_no_spectral_style():
    with pytest.raises(sp.WeightsError, match="every eigenvalue is 0"):
        sp.Weights.from_matrix(np.eye(5, k=1), style="spectral").to_dense()
