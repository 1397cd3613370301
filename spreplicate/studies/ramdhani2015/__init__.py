"""Ramdhani (2015): what each formula does if it is used as printed.

The design is a 5 x 5 queen grid, near West Java's 27 districts in size, with three equations of two regressors.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import special

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.report.results import Finding, Remark
from spreplicate.document.core import Table
from spreplicate.numerics.dependence import ResidualSpace, column_dots
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.refit import refit_error, refit_lag
from spreplicate.numerics.system import EquationState, SystemInformation, SystemLikelihood
from spreplicate.numerics.system_search import Parametrisation, maximise_system
from spreplicate.numerics.traces import Multiplier, exact_traces
from spreplicate.weights.lattice import grid_weights

SIDE, EQUATIONS, SLOPES = 5, 3, 2
UNITS, SAMPLES, SYSTEMS, FITS = SIDE**2, 10_000, 1000, 60
# The dependence in the samples that have any
STRENGTH = 0.5


class _Design:
    def __init__(self) -> None:
        self.generator, self.w = np.random.default_rng(2015), grid_weights(SIDE, SIDE, "queen")
        self.x = np.column_stack([np.ones(UNITS), self.generator.standard_normal((UNITS, SLOPES))])
        self.space, self.mean = ResidualSpace(self.x[None], self.w.sparse), self.x.sum(axis=1)[:, None]
        self.spread = np.linalg.inv(np.eye(UNITS) - STRENGTH * self.w.to_dense())

    def noise(self, samples: int) -> FloatArray:
        return self.generator.standard_normal((UNITS, samples))

    def correlated_noise(self) -> FloatArray:
        return self.noise(EQUATIONS) @ np.linalg.cholesky((1 + np.eye(EQUATIONS)) / 2).T


def _rejects(statistics: FloatArray, df: int) -> BoolArray:
    return statistics > special.chdtri(df, 0.05)


def _rates(
    key: str,
    title: str,
    text: str,
    rows: Mapping[str, Sequence[BoolArray]],
    columns: Sequence[str] = ("As printed", "Corrected"),
    kind: type[Finding] = Finding,
) -> Finding:
    cells = [[label, *(f"{rejected.mean():.1%}" for rejected in own)] for label, own in rows.items()]
    samples = len(next(iter(rows.values()))[0])
    text = f"{text} The table gives how often a 5% test rejects in {samples:,} samples."
    return kind(key, title, text, Table(["Samples", *columns], cells))


def _moran_rejects(design: _Design, noise: FloatArray) -> list[BoolArray]:
    """As extracted; with the minus sign of 3.11; and with 3.12 corrected too."""
    w, n = design.w, UNITS
    index, mean = design.space.moran((noise - noise.mean(axis=0))[None]), -1 / (n - 1)
    second_moment = (n**2 * w.s1 - n * w.s2 + 3 * w.s0**2) / ((n**2 - 1) * w.s0**2)
    moments = ((-mean, second_moment), (mean, second_moment), (mean, second_moment - mean**2))
    return [_rejects((index - centre) ** 2 / variance, 1) for centre, variance in moments]


def _lm_rejects(design: _Design, y: FloatArray) -> tuple[list[BoolArray], list[BoolArray]]:
    """3.13 as extracted and corrected, and 3.14 as extracted, with its square, and corrected."""
    space, matrix, trace = design.space, design.w.sparse, design.w.s1
    residuals = space.residuals(y)
    variance = column_dots(residuals, residuals) / UNITS
    score = column_dots(residuals, spatial_lag(matrix, y)) / variance
    outside = space.residuals(spatial_lag(matrix, y - residuals))
    spread, right = column_dots(outside, outside), space.lm_statistics(y)
    lag = (score**2 / (spread * trace * variance), right["lm_lag"])
    error = (score / trace, score**2 / trace, right["lm_error"])
    return [_rejects(values, 1) for values in lag], [_rejects(values, 1) for values in error]


def _single_equation(design: _Design) -> Iterator[Finding]:
    w, space, n = design.w, design.space, UNITS
    null, dependent = design.noise(SAMPLES), design.spread @ design.noise(SAMPLES)
    cases = {"No dependence": null, f"Error dependence, λ = {STRENGTH}": dependent}
    moran = {label: _moran_rejects(design, noise) for label, noise in cases.items()}
    error = {label: _lm_rejects(design, (design.mean + noise)[None])[1] for label, noise in cases.items()}
    granted = (
        ("moran_variance", "3.12 lacks the term -E[I]² in the variance of Moran's I", "The effect is slight.", moran),
        ("lm_error", "3.14 has Wy where Wε belongs", "So the LM error test has the lag test's score.", error),
    )
    for key, title, text, rates in granted:
        text += " Any sign that the extraction may have lost is granted."
        yield _rates(key, title, text, {label: own[1:] for label, own in rates.items()})
    lost = {
        "3.11, the minus of E[I]": moran["No dependence"][:2],
        "3.13, the plus before TS² and the divisor S²": _lm_rejects(design, (design.mean + null)[None])[0],
        "3.14, the square": error["No dependence"][:2],
    }
    yield _rates(
        "lost_signs",
        "Signs that may have been lost in extraction",
        "They are missing from the extracted text, and may well stand on the page. The samples have no dependence.",
        lost,
        ("Without it", "With it"),
        Remark,
    )

    squares = space.residuals(null[None])[0] ** 2
    pagan = np.sum((space.basis.T @ (squares / squares.mean(axis=0) - 1)) ** 2, axis=0) / 2
    yield _rates(
        "breusch_pagan",
        "The Breusch-Pagan test of 3.15 is given p + 1 degrees of freedom",
        "It has p.",
        {"Constant variance": (_rejects(pagan, SLOPES + 1), _rejects(pagan, SLOPES))},
    )

    y, common = (
        (design.mean + dependent[:, :SYSTEMS])[None],
        (design.x[None], w.sparse, w.jacobian().survey(), "pooled", (1, n)),
    )
    as_lag, right = (refit(y, *common)[0][:, -1].mean() for refit in (refit_lag, refit_error))
    text = (
        "It is a lone slip: 3.5 and the sentence after 3.7 have Wu. Taken as printed, it is the lag model. On "
        f"{SYSTEMS:,} samples from the error model with λ = {STRENGTH}, the estimate averages {as_lag:.2f} as printed "
        f"and {right:.2f} corrected."
    )
    yield Finding("error_model", "3.7 has Wy where Wu belongs", text)


def _system_tests(design: _Design) -> Iterator[Finding]:
    size, basis, zero = EQUATIONS, design.space.basis, filter_at(design.w.jacobian(), 0.0)
    residuals = design.space.residuals(design.noise(size * SAMPLES)[None])[0].reshape(UNITS, size, SAMPLES)
    residuals /= np.linalg.norm(residuals, axis=0)
    pagan = UNITS * (np.sum(np.einsum("ngs,nhs->ghs", residuals, residuals) ** 2, axis=(0, 1)) - size) / 2
    yield _rates(
        "correlation_df",
        "The test of correlation between equations, 3.3, is given twice its degrees of freedom",
        "It has M(M - 1)/2. M(M - 1) is printed twice, so it is not the extraction's.",
        {"Uncorrelated equations": (_rejects(pagan, size * (size - 1)), _rejects(pagan, size * (size - 1) // 2))},
    )

    rows, relabelled = [], []
    traces = exact_traces([Multiplier(zero)] * (2 * size))
    for _ in range(SYSTEMS):
        # The equations share their regressors, so least squares is the maximum of the likelihood.
        y = design.mean + design.correlated_noise()
        errors = y - basis @ (basis.T @ y)
        information = SystemInformation(
            [EquationState(own, basis, basis.T @ own, zero, zero) for own in y.T], errors.T @ errors / UNITS
        )
        whole, blocks = information.matrix(traces), {}
        for kind in ("rho", "lambda"):
            kept = np.isin(information.kinds, ("beta", kind))
            own = information.kinds[kept] == kind
            blocks[kind] = (
                information.score[information.kinds == kind],
                np.linalg.inv(whole[np.ix_(kept, kept)])[np.ix_(own, own)],
            )
        # Read wholly by the later letters, 3.28 has the lag's score and information, without the part that β takes.
        is_lag, lag_score = information.kinds == "rho", blocks["rho"][0]
        relabelled.append(lag_score @ np.linalg.solve(whole[np.ix_(is_lag, is_lag)], lag_score))
        rows.append([[blocks[score][0] @ blocks[kind][1] @ blocks[score][0] for score in blocks] for kind in blocks])
    (lag, lag_swapped), (error_swapped, error) = np.moveaxis(np.array(rows), 0, 2)
    yield _rates(
        "lm_df",
        "The system's LM tests, 3.27 and 3.28, are given twice their degrees of freedom",
        "They have M. 2M is printed three times for each, so it is not the extraction's.",
        {
            f"No dependence, {name}": (_rejects(values, 2 * size), _rejects(values, size))
            for name, values in (("LM-SLM", lag), ("LM-SEM", error))
        },
    )
    readings = {"LM-SLM": (lag_swapped, error, lag), "LM-SEM": (error_swapped, np.array(relabelled), error)}
    text = (
        "The scores and the information are defined with λ for the lag and ρ for the error, and the model of 3.16 and "
        "3.17 the other way round. In 3.29 the scores' order is swapped too, so the two swaps cancel. It matters only "
        "to a reader who carries the definitions back into 3.27 and 3.28: the scores alone, or the information too, "
        "which makes each a test of the other kind of dependence. Both readings have the printed 2M degrees of freedom."
    )
    rates = {
        f"No dependence, {name}": (_rejects(scores, 2 * size), _rejects(both, 2 * size), _rejects(right, size))
        for name, (scores, both, right) in readings.items()
    }
    columns = ("Scores alone", "Information too", "Corrected")
    yield _rates("scores", "From 3.29 on, ρ and λ change places", text, rates, columns)


def _system_likelihood(design: _Design) -> Finding:
    size, k = EQUATIONS, SLOPES + 1
    free = np.r_[:size, 2 * size : 2 * size + size * k]
    space = Parametrisation(
        np.eye(size * (2 + k))[:, free], np.zeros(size * (2 + k)), [design.w.jacobian()] * size, np.full(size, np.nan)
    )
    estimates = []
    for _ in range(FITS):
        y = design.spread @ (design.mean + design.correlated_noise())
        likelihood = SystemLikelihood(y, np.tile(design.x, size), np.repeat(np.arange(size), k), design.w.sparse, None)
        # With M/2 on ln|Σ|, the log-determinants weigh N/M times as much, once Σ is concentrated out.
        estimates.append(
            [
                maximise_system(likelihood, space, [[np.zeros(2)]] * size, emphasis).point[:size].mean()
                for emphasis in (UNITS / size, 1)
            ]
        )
    printed, correct = np.mean(estimates, axis=0)
    text = (
        "It is a lone slip: 3.22 and 3.26 have N/2. Taken as printed, it multiplies the estimate of Σ by N/M = "
        f"{UNITS / size:.1f}. On {FITS} samples with "
        f"ρ = {STRENGTH}, the estimate averages {printed:.2f} as printed and {correct:.2f} corrected."
    )
    return Finding("likelihood", "The likelihood of SUR-SLM, 3.24, has M/2 where N/2 belongs", text)


def checks(study: Study, lab: Lab) -> Iterator[Finding]:
    design = _Design()
    likelihood = _system_likelihood(design)
    yield from _system_tests(design)
    yield from _single_equation(design)
    yield likelihood
