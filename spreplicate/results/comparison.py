"""Fits side by side."""

import math
from collections.abc import Mapping, Sequence

from spreplicate.document.core import Document, Table, number, stars
from spreplicate.errors import OptionError
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.version import SIGNATURE


@public
def compare(fits: Sequence[Estimates] | Mapping[str, Estimates], digits: int = 4) -> Document:
    """Fits side by side, with standard errors in brackets.

    Likelihoods that cannot be set beside the others, such as Lee and Yu's, are left out with the reason.

    Parameters
    ----------
    fits : list or dict of fits
        A dict's keys head the columns.
    digits : int
        Significant digits.

    Returns
    -------
    Document
        Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".

    Notes
    -----
    In R: ``texreg::screenreg`` or ``stargazer::stargazer``.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> table = sp.compare([fit("CRIME ~ INC + HOVAL", data, w, id="POLYID") for fit in (sp.ols, sp.sar)])
    >>> table.splitlines()[0].split()
    ['OLS', 'SAR']
    """
    named = list(fits.items()) if isinstance(fits, Mapping) else [(fit.estimator.upper(), fit) for fit in fits]
    if not named:
        raise OptionError("compare needs at least one fit.")
    columns = [
        {
            term: (value, error, p)
            for term, value, error, p in zip(fit.terms, fit.values, fit.bse, fit.pvalues, strict=True)
        }
        for _, fit in named
    ]
    terms = sorted(
        dict.fromkeys(term for column in columns for term in column), key=lambda term: (term == "lambda", term == "rho")
    )
    rows = []
    for term in terms:
        cells = [column.get(term, (math.nan,) * 3) for column in columns]
        label = ": ".join(term) if isinstance(term, tuple) else term
        rows.append([label, *(number(value, digits) + stars(p).strip(".") for value, _, p in cells)])
        rows.append(["", *("" if math.isnan(error) else f"({number(error, digits)})" for _, error, _ in cells)])
    rows.append(["n", *(str(fit.nobs) for _, fit in named)])
    rows.append(["R-squared", *(number(fit.statistics.get("r2"), digits) for _, fit in named)])
    comparable, reservations = _comparable([fit for _, fit in named])
    for label, key in (("Log-likelihood", "llf"), ("AIC", "aic"), ("BIC", "bic")):
        rows.append([label, *(f"{getattr(fit, key):.2f}" if fit in comparable else "" for _, fit in named)])
    return Document(
        [
            Table(["", *(str(name) for name, _ in named)], rows),
            "Standard errors in brackets. *** p < 0.001, ** p < 0.01, * p < 0.05.",
            *reservations,
            *(f"{name}: {note}" for name, fit in named for note in fit.covariance_notes),
            SIGNATURE,
        ]
    )


def _comparable(fits: Sequence[Estimates]) -> tuple[list[Estimates], list[str]]:
    """The fits whose likelihoods are shown, and why any are left out or should not be compared."""
    shown, reasons = [fit for fit in fits if not math.isnan(fit.llf)], []
    if len({fit.transformation for fit in shown}) > 1:
        shown = [fit for fit in shown if fit.transformation is None]
        reasons.append(
            "Likelihoods after Lee and Yu's transformation, which lee_yu and a dynamic panel's time effects bring, are "
            "left out: they are those of transformed data, and are comparable only among fits with the same effects."
        )
    if len({_demeans_first(fit) for fit in shown if {"rho", "lambda"} & set(fit.terms)}) > 1:
        shown = [fit for fit in shown if not _demeans_first(fit)]
        reasons.append("Likelihoods with demean_first are left out: those of demeaned data are not comparable.")
    if len({hasattr(fit, "as_linear") for fit in shown}) > 1:
        shown = [fit for fit in shown if not hasattr(fit, "as_linear")]
        reasons.append("The likelihood of least squares on Wy is left out: without ln|I - rho W| it is not comparable.")
    if len({fit.sorted_responses().tobytes() for fit in shown}) > 1:
        reasons.append("The fits have different responses or samples, so their likelihoods are not comparable.")
    return shown, reasons


def _demeans_first(fit: Estimates) -> bool:
    return isinstance(fit, LikelihoodFit) and fit.specification.demean_first
