"""Seemingly unrelated regressions, with a spatial lag or error in each equation."""

from collections.abc import Mapping, Sequence
from typing import Unpack

import pandas as pd

from spreplicate.design.core import Durbin, RowOptions
from spreplicate.design.system import Formulas, build_system
from spreplicate.models.idle_options import reports_idle_options
from spreplicate.models.system_fitting import fit_system
from spreplicate.models.system_instruments import fit_three_stage
from spreplicate.models.system_problem import SystemSpecification
from spreplicate.reference.decorators import public
from spreplicate.results.restrictions import Restriction
from spreplicate.results.system import SystemFit
from spreplicate.weights.core import Weights


@reports_idle_options
@public
def sur(
    formulas: Formulas,
    data: pd.DataFrame,
    w: Weights | None = None,
    *,
    spatial: str | None = None,
    m: Weights | None = None,
    time: str | None = None,
    durbin: Durbin | Mapping[str, Durbin] = False,
    method: str = "ml",
    instruments: str = "all",
    divisor: str = "n",
    equal: str | Sequence[str] = (),
    restrictions: Sequence[tuple[Restriction, float]] = (),
    fixed: Mapping[tuple[str, str], float] | None = None,
    exact_traces: bool = False,
    **rows: Unpack[RowOptions],
) -> SystemFit:
    """Seemingly unrelated regressions, whose errors ε are correlated across equations.

    Equation g is y = rho Wy + Xβ + u, with u = lambda Mu + ε, and has its own rho, lambda and β.

    Parameters
    ----------
    formulas : str or list of str or dict
        A formula for each equation. A dict's keys name the equations, and otherwise their responses do.
    w : Weights or None
        The spatial weights. A system without spatial terms needs none.
    spatial : {"lag", "error", "both"} or None
        The spatial terms of every equation.
    time : str or None
        The column of periods. One formula then gives an equation for each period.
    durbin : bool or list of str or dict
        The terms to lag, or a dict of such choices by equation.
    method : {"ml", "fgls", "3sls"}
        Maximum likelihood; Zellner's two steps, for a system without spatial terms; or three-stage least squares, for
        one with a lag.
    instruments : {"all", "own"}
        For "3sls": the regressors of all equations and their spatial lags, or only each equation's own, as in spsur.
    divisor : {"n", "n-1"}
        "n-1" divides Σ so throughout the search, as spsur does, which ends a little short of the maximum.
    equal : str or list of str
        Terms that share one coefficient across the equations.
    restrictions : list of tuple
        Linear restrictions on β, such as ``({("y1", "x"): 1, ("y2", "x"): 1}, 1.0)`` for a sum of 1.
    fixed : dict or None
        Spatial parameters to hold, such as ``{("y1", "rho"): 0.2}``.

    Returns
    -------
    SystemFit

    Notes
    -----
    In R: ``spsur::spsurml`` and ``spsur3sls``, and ``systemfit::systemfit(method = "SUR")``.

    References
    ----------
    Zellner (1962), Journal of the American Statistical Association 57. Anselin (1988), Spatial Econometrics:
    Methods and Models.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sur(["CRIME ~ INC", "HOVAL ~ INC + X"], data, w, id="POLYID", spatial="lag")
    >>> fit.params.xs("rho", level="term").round(3).to_dict()
    {'CRIME': 0.451, 'HOVAL': 0.247}
    """
    shared = [equal] if isinstance(equal, str) else equal
    spec = SystemSpecification(spatial, method, time, shared, restrictions, fixed or {}, divisor, exact_traces)
    designs = build_system(formulas, data, w, m, time, durbin, **rows)
    return fit_three_stage(designs, spec, instruments) if method == "3sls" else fit_system(designs, spec)
