"""Yasin, Warsito and Hakim (2020): what the book's comparisons of models come to, and its prose beside its output."""

from collections.abc import Iterator

import numpy as np

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.slips import differs_in_one_digit
from spreplicate.audit.report.results import Remark
from spreplicate.audit.report.words import in_words
from spreplicate.document.core import Table
from spreplicate.results.robust import RobustFit
from spreplicate.studies.transcript import stated

_FULL_MODELS = ("OLS", "SLX", "SAR", "SDM", "SEM", "SDEM")


def _as_run(lab: Lab, model: str) -> Outcome:
    return lab.outcome(stated(lab, model).but(match="position"))


def _best_model(lab: Lab) -> Remark:
    by_position = {model: _as_run(lab, model).value("aic") for model in _FULL_MODELS}
    by_code = {model: lab.outcome(stated(lab, model)).value("aic") for model in _FULL_MODELS}
    aic = {"By position": by_position, "By code": by_code}
    rows = [[label, *(f"{value:.2f}" for value in values.values())] for label, values in aic.items()]
    first, second = (min(values, key=values.__getitem__) for values in aic.values())
    text = f"Among the full models, {first} has the lowest AIC by position, and {second} by district code."
    return Remark("best_model", "Which model fits best", text, Table(["AIC", *_FULL_MODELS], rows))


def _weighted_r2(lab: Lab) -> Remark:
    rows = []
    for model in ("SLX", "SAR", "SDM"):
        plain, robust = _as_run(lab, model).single, _as_run(lab, f"robust {model}").single
        assert isinstance(robust, RobustFit)
        # The same weights and the same total, so only the two sums of squared residuals differ.
        plain_sse, robust_sse = (np.sum(robust.unit_weights * fit.resid**2) for fit in (plain, robust))
        weighted = robust.statistics["r2_weighted"]
        values = (plain.rsquared, robust.rsquared, 1 - (1 - weighted) * plain_sse / robust_sse, weighted)
        rows.append([model, *(f"{value:.1%}" for value in values)])
    text = (
        "Section 7.5 sets the robust fits' weighted R² against the plain fits' unweighted one. Under the same weights "
        "the robust fits are still ahead, by less. Without weights the plain fits are, as least squares must be."
    )
    header = ["By position", "Plain", "Robust", "Plain, weighted", "Robust, weighted"]
    return Remark("weighted_r2", "The robust fits' gain in R²", text, Table(header, rows))


def _miscopied(study: Study, lab: Lab) -> Iterator[Remark]:
    """Numbers in the prose that lie a digit or a sign from the output above them, where that output is right."""
    rows = []
    for claim in (claim for claim in study.claims if "prose" in claim.where):
        value = _as_run(lab, claim.model).get(*claim.cell)
        if value is None or any(reading.agrees(value) for reading in claim.readings):
            continue
        source = next(own for own in study.claims if (own.model, own.cell) == (claim.model, claim.cell))
        is_right = any(reading.agrees(value) for reading in source.readings)
        if is_right and (differs_in_one_digit(claim.readings[0], value) or claim.readings[0].agrees(-value)):
            rows.append([f"{in_words(claim).removeprefix('the ')} ({claim.model})", claim.printed, source.printed])
    if rows:
        text = (
            "Each of these differs in one digit, or in being worded as a decrease, from the book's own console output, "
            "which follows by position."
        )
        yield Remark("miscopied", "Unexplained numbers in the prose", text, Table(["Number", "Prose", "Console"], rows))


def checks(study: Study, lab: Lab) -> Iterator[Remark]:
    yield _best_model(lab)
    yield _weighted_r2(lab)
    yield from _miscopied(study, lab)
    moran = lab.outcome(stated(lab, "Moran's tests"))
    text = (
        "Table 7.5's value follows in neither order of the rows. By district code it is "
        f"{moran.value('moran', 'AHH'):.4f} (z = {moran.value('moran_z', 'AHH'):.2f}), which bears out the book's "
        "conclusion that AHH is autocorrelated."
    )
    yield Remark("moran_of_response", "Moran's I of AHH", text)
