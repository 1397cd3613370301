"""The rows of the speed benchmark. A row's data are made only if it is chosen."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import spreplicate as sp
from benchmarks.measure import simulate
from benchmarks.peers import R, Run, esda_run, spreg_run
from r_reference.cases import FIXTURES, ROOT

FORMULA = "y ~ x1 + x2"
TURNOUT_REGRESSORS = ["pc_college", "pc_homeownership", "pc_income"]
TURNOUT = "log(pc_turnout) ~ log(pc_college) + log(pc_homeownership) + log(pc_income)"


def spatial_parameters(fit: Any) -> Any:
    """A fit without standard errors would be no whole fit. Only GS2SLS's lambda has none."""
    errors = fit.bse.drop("lambda") if getattr(fit, "estimator", None) == "gs2sls" else fit.bse
    if not np.isfinite(errors).all():
        raise ValueError("A standard error is not finite.")
    is_spatial = [(term[-1] if isinstance(term, tuple) else term) in ("rho", "lambda") for term in fit.terms]
    return fit.params[is_spatial].to_numpy()


@dataclass(frozen=True)
class Pair:
    """One job, done both ways. `theirs` is None if the peer is not installed."""

    w: sp.Weights
    ours: Callable[[sp.Weights], Any]
    theirs: Run | None
    # The numbers in our result that the peer must reproduce
    compared: Callable[[Any], Any] = spatial_parameters


@dataclass(frozen=True)
class Row:
    """`target` is the least ratio of the times, and `agreement` the largest gap between the answers."""

    case: str
    peer: str
    target: float
    prepare: Callable[[R], Pair]
    agreement: float = 1e-5

    @property
    def name(self) -> str:
        return f"{self.case}: {self.peer}"


def elect80(r: R, by_spreg: bool = False) -> Pair:
    data, w = r.fetch("spData::elect80@data[-1]", "spData::elect80_lw$neighbours")
    if by_spreg:
        theirs = spreg_run("ML_Lag", np.log(data["pc_turnout"]), np.log(data[TURNOUT_REGRESSORS]), w)
    else:
        theirs = r.spatialreg("sar", TURNOUT, "Matrix")
    return Pair(w, partial(sp.sar, TURNOUT, data), theirs)


def conditional(r: R) -> Pair:
    data, w = r.fetch("spData::elect80@data[-1]", "spdep::make.sym.nb(spData::elect80_lw$neighbours)")
    # Each link over the root of its two units' degrees. R fails under binary weights, and by its method "Matrix".
    r.r('scaled <- spdep::nb2listw(listw$neighbours, spatialreg::similar.listw(listw)$weights, "B")')
    roots = sparse.diags_array(w.cardinalities**-0.5)
    w = sp.Weights.from_matrix(roots @ w.with_style("B").sparse @ roots, style="raw")
    call = f'spatialreg::spautolm({TURNOUT}, table, scaled, family = "CAR", method = "LU")'
    return Pair(w, partial(sp.car, TURNOUT, data), r.call(call, "fit$lambda"))


def house(estimator: str, r: R) -> Pair:
    data, w = r.fetch('spData::house@data[c("price", "age", "lotsize", "rooms", "TLA", "beds")]', "spData::LO_nb")
    formula = "log(price) ~ age + I(age^2) + log(lotsize) + rooms + log(TLA) + beds"
    return Pair(w, partial(getattr(sp, estimator), formula, data), r.spatialreg(estimator, formula, "Matrix"))


def points(n: int) -> Any:
    return np.random.default_rng(1).uniform(size=(n, 2))


def simulated_lag(r: R, w: sp.Weights, rho: float, method: str) -> Pair:
    r.send(data := simulate(w, rho), w)
    return Pair(w, partial(sp.sar, FORMULA, data), r.spatialreg("sar", FORMULA, method))


def moments(r: R, by_spreg: bool = False) -> Pair:
    w = sp.grid_weights(250, 400)
    data = simulate(w, 0.5, 0.3)
    if by_spreg:
        theirs = spreg_run("GM_Combo", data["y"], data[["x1", "x2"]], w, w_lags=2)
    else:
        r.send(data, w)
        theirs = r.call(f"spatialreg::gstsls({FORMULA}, table, listw)", "c(fit$coefficients[1], fit$lambda)")
    return Pair(w, partial(sp.gs2sls, FORMULA, data), theirs)


def system(r: R) -> Pair:
    w = sp.grid_weights(5, 5)
    r.send(data := simulate(w, 0.4, 0.2, responses=2), w)
    options = 'type = "sarar", control = list(tol = 1e-7)'
    call = f"spsur::spsurml(formula = y | y2 ~ x1 | x2, data = table, listw = listw, {options})"
    ours = partial(sp.sur, ["y ~ x1", "y2 ~ x2"], data, spatial="both")
    return Pair(w, ours, r.call(call, "fit$deltas[c(1, 3, 2, 4)]"))


def produc(estimator: str, effects: str, r: R) -> Pair:
    data, w = sp.read_table(FIXTURES / "inputs/produc.csv"), sp.read_weights(FIXTURES / "inputs/produc.gal")
    formula = "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp"
    r.send(data.assign(state=w.index.get_indexer(data["state"])), w)
    ours = partial(getattr(sp, estimator), formula, data, id="state", time="year", effects=effects)
    return Pair(w, ours, r.splm(estimator, formula, effects))


def replicates(r: R) -> Pair:
    once = produc("sar", "unit", r)
    loop = once.theirs and (lambda: [once.theirs() for _ in range(999)][-1])
    return Pair(once.w, lambda w: sp.bootstrap(once.ours(w), seed=1).fit, loop)


def dynamic_panel(r: R) -> Pair:
    r.r('data(Cigar, package = "plm")')
    data = r.frame("Cigar")
    # Both list the states in the order of their names.
    w = sp.read_weights(ROOT / "spreplicate/studies/avidati2009/us46_queen.gal")
    data["state"] = pd.factorize(data["state"], sort=True)[0]
    r.send(data, w)
    formula = "log(sales) ~ log(price/cpi) + log(ndi/cpi)"
    arguments = 'unname(spdep::listw2mat(listw)), c("state", "year"), "sdm", "twoways", dynamic = TRUE'
    theirs = r.call(f"SDPDmod::SDPDm({formula}, table, {arguments})", "fit$rho")
    ours = partial(sp.dynamic, formula, data.sort_values("state"), time="year", effects="twoway", durbin=True)
    return Pair(w, ours, theirs, lambda fit: fit.uncorrected["rho"])


def local_statistics(r: R, by_esda: bool = False) -> Pair:
    w = sp.knn_weights(points(25_000), 5, symmetric=True)
    r.send(data := simulate(w), w)
    y = data["y"].to_numpy()
    theirs = esda_run(y, w) if by_esda else r.call("spdep::localmoran_perm(table$y, listw, 999)", "fit[, 1]")
    return Pair(w, partial(sp.local_moran, y, method="permutation", reps=999), theirs, lambda table: table["statistic"])


def inverse_distances(n: int) -> sp.Weights:
    return sp.distance_weights(points(n), np.inf, power=1)


def with_summary(data: pd.DataFrame, w: sp.Weights) -> sp.Fit:
    fit = sp.sar(FORMULA, data, w)
    fit.summary(), fit.impacts()
    return fit


def dense_cross_section(r: R) -> Pair:
    w = inverse_distances(2000)
    r.send(data := simulate(w), w)
    result = "{ summary(fit); spatialreg::impacts(fit, listw = listw); fit$rho }"
    return Pair(w, partial(with_summary, data), r.call(f"spatialreg::lagsarlm({FORMULA}, table, listw)", result))


def dense_panel(estimator: str, effects: str, r: R) -> Pair:
    w = inverse_distances(514)
    data = simulate(w, periods=9)
    lags = {f"lag_{name}": (w.sparse @ data[name].to_numpy().reshape(9, -1).T).T.ravel() for name in ("x1", "x2")}
    r.send(data.assign(**lags), w)
    formula = f"{FORMULA} + lag_x1 + lag_x2" if estimator == "sdm" else FORMULA
    ours = partial(getattr(sp, estimator), FORMULA, data, id="unit", time="period", effects=effects)
    return Pair(w, ours, r.splm(estimator, formula, effects))


MATRIX, LU = "spatialreg, Matrix", "spatialreg, LU"
LOCAL_MORAN = "Local Moran, 999 permutations, 25,000 points"
ROWS = [
    Row("SAR, elect80", MATRIX, 4, elect80),
    Row("SAR, elect80", "spreg", 50, partial(elect80, by_spreg=True), 1e-4),
    Row("CAR, elect80", LU, 4, conditional),
    Row("SAR, house", MATRIX, 4, partial(house, "sar")),
    Row("SEM, house", MATRIX, 4, partial(house, "sem")),
    Row("SAC, house", MATRIX, 4, partial(house, "sac")),
    Row(
        "SAR, 30,000 points, symmetrised 5 nearest",
        MATRIX,
        10,
        lambda r: simulated_lag(r, sp.knn_weights(points(30_000), 5, symmetric=True), 0.8, "Matrix"),
    ),
    Row("SAR, 316 x 316 queen grid", MATRIX, 10, lambda r: simulated_lag(r, sp.grid_weights(316, 316), 0.5, "Matrix")),
    Row(
        "SAR, 25,000 points, 6 nearest", LU, 4, lambda r: simulated_lag(r, sp.knn_weights(points(25_000), 6), 0.5, "LU")
    ),
    Row("GS2SLS, 100,000 regions", "spatialreg", 2, moments),
    Row("GS2SLS, 100,000 regions", "spreg", 4, partial(moments, by_spreg=True), 1e-4),
    Row("SUR-SARAR, 25 units, 2 equations", "spsur", 50, system, 0.05),
    Row("FE SAR, Produc", "splm", 10, partial(produc, "sar", "unit")),
    Row("RE SAR, Produc", "splm", 10, partial(produc, "sar", "random")),
    Row("RE SEM, Produc", "splm", 10, partial(produc, "sem", "random")),
    Row("999 FE SAR replicates, Produc", "splm, 999 fits", 200, replicates),
    # SDPDmod's search looks the log-determinant up in a table, and ends that far from the maximum.
    Row("Dynamic SDM, Cigar", "SDPDmod", 50, dynamic_panel, 0.02),
    Row(LOCAL_MORAN, "esda, numba", 2, partial(local_statistics, by_esda=True)),
    Row(LOCAL_MORAN, "spdep", 10, local_statistics),
    Row("SAR with summary, dense 2,000", "spatialreg", 4, dense_cross_section),
    Row("FE SAR, dense 514 x 9", "splm", 10, partial(dense_panel, "sar", "unit"), 1e-4),
    Row("FE SEM, dense 514 x 9", "splm", 10, partial(dense_panel, "sem", "unit"), 1e-4),
    Row("FE SDM, dense 514 x 9", "splm", 10, partial(dense_panel, "sdm", "unit"), 1e-4),
    Row("RE SAR, dense 514 x 9", "splm", 20, partial(dense_panel, "sar", "random"), 1e-4),
    Row("RE SDM, dense 514 x 9", "splm", 10, partial(dense_panel, "sdm", "random"), 1e-4),
]
