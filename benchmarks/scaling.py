"""Time and peak memory at n and at 10n, for each family.

python -m benchmarks.scaling [PART OF A FAMILY'S NAME ...]
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import spreplicate as sp
from benchmarks.measure import fresh, hardware, measure, show, simulate

FORMULA, PANEL = "y ~ x1 + x2", {"id": "unit", "time": "period"}
SYSTEM = [FORMULA, *(f"y{g} ~ x1 + x2" for g in range(2, 6))]
ERROR = {"rho": 0, "lam": 0.5}


def global_statistics(y: Any, x: Any, w: sp.Weights) -> list[Any]:
    return [sp.geary(y, w), sp.getis_ord(y**2, w), sp.lee(y, x, w), sp.correlogram(y, w, 3)]


def unbalanced(data: Any, w: sp.Weights) -> sp.Fit:
    present = data.sample(frac=0.9, random_state=1)
    return sp.sar(FORMULA, present, w, effects="unit", missing="unbalanced", islands="allow", **PANEL)


# Each family: the smaller number of units, the options of the simulation, and the fit
FITS: dict[str, tuple[int, dict[str, Any], Callable[..., Any]]] = {
    "OLS with LM tests": (10_000, {}, lambda data, w: sp.lm_tests(sp.ols(FORMULA, data, w))),
    "SAR": (10_000, {}, partial(sp.sar, FORMULA)),
    "SEM": (10_000, {"rho": 0, "lam": 0.5}, partial(sp.sem, FORMULA)),
    "SAC": (10_000, {"lam": 0.3}, partial(sp.sac, FORMULA)),
    "GS2SLS": (10_000, {"lam": 0.3}, partial(sp.gs2sls, FORMULA)),
    "Heteroskedastic GMM": (10_000, {"lam": 0.3}, partial(sp.gs2sls, FORMULA, moments="heteroskedastic")),
    "Robust SAR": (10_000, {}, partial(sp.robust, FORMULA)),
    "FE SAR, T = 20": (1000, {"periods": 20}, partial(sp.sar, FORMULA, effects="unit", **PANEL)),
    "RE SAR, T = 20": (1000, {"periods": 20}, partial(sp.sar, FORMULA, effects="random", **PANEL)),
    "RE SEM (Baltagi), T = 20": (
        1000,
        {"periods": 20, "rho": 0, "lam": 0.5},
        partial(sp.sem, FORMULA, effects="random", **PANEL),
    ),
    "SUR-SARAR, 5 equations": (3000, {"responses": 5, "lam": 0.3}, partial(sp.sur, SYSTEM, spatial="both")),
    "Fast double LM test, 999": (
        1000,
        {},
        lambda data, w: sp.bootstrap_test(sp.ols(FORMULA, data, w), "lm_lag", seed=1),
    ),
    "Geary, G, Lee and a correlogram": (10_000, {}, lambda data, w: global_statistics(data["y"], data["x1"], w)),
    "Local Moran, 999 permutations": (10_000, {}, lambda data, w: sp.local_moran(data["y"], w, method="permutation")),
    "2SLS with HAC errors": (10_000, {}, partial(sp.s2sls, FORMULA, vcov="hac", hac_coordinates=["x1", "x2"])),
    "SAR with HC0 errors": (1000, {}, partial(sp.sar, FORMULA, vcov="HC0")),
    "CAR": (10_000, ERROR, lambda data, w: sp.car(FORMULA, data, w.with_style("B"))),
    "SMA": (10_000, ERROR, partial(sp.sma, FORMULA)),
    "MESS": (10_000, {}, partial(sp.mess, FORMULA)),
    "SAR, two regimes": (10_000, {}, lambda data, w: sp.sar(FORMULA, data.assign(g=data["x1"] > 0), w, regimes="g")),
    "3SLS, 5 equations": (10_000, {"responses": 5}, partial(sp.sur, SYSTEM, spatial="lag", method="3sls")),
    "RE GS2SLS, T = 20": (1000, {"periods": 20}, partial(sp.gs2sls, FORMULA, effects="random", **PANEL)),
    "Serial SAR, T = 20": (1000, {"periods": 20}, partial(sp.sar, FORMULA, serial=True, **PANEL)),
    "Dynamic SAR, T = 20": (1000, {"periods": 20}, partial(sp.dynamic, FORMULA, **PANEL)),
    "Unbalanced FE SAR, T = 10": (1000, {"periods": 10}, unbalanced),
}


def points(n: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(size=(n, 2))


def polygons(n: int) -> Any:
    import geopandas
    import shapely

    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(points(n))))
    return geopandas.GeoDataFrame(geometry=cells)


BUILDERS: dict[str, tuple[int, Callable[[int], Callable[[], Any]]]] = {
    "Queen grid": (100_000, lambda n: partial(sp.grid_weights, n // 1000, 1000)),
    "6 nearest": (100_000, lambda n: partial(sp.knn_weights, points(n), 6)),
    "Distance band": (100_000, lambda n: partial(sp.distance_weights, points(n), 1.5 / n**0.5)),
    "Rook on polygons": (10_000, lambda n: partial(sp.contiguity_weights, polygons(n), "rook")),
}


def fit_at(options: dict[str, Any], fit: Callable[..., Any], n: int) -> Callable[[], Any]:
    w = sp.knn_weights(points(n), 5, symmetric=True)
    return partial(fit, simulate(w, **options), fresh(w))


def main() -> None:
    warnings.simplefilter("ignore")
    cases = {name: (n, partial(fit_at, options, fit)) for name, (n, options, fit) in FITS.items()} | BUILDERS
    rows = []
    for name, (n, prepare) in cases.items():
        if not any(part in name for part in sys.argv[1:] or [""]):
            continue
        prepare(n)()  # Modules load on first use, which is no part of a fit's cost.
        small, large = (measure(partial(prepare, size), budget=0.1) for size in (n, 10 * n))
        cells = [cell for run in (small, large) for cell in (f"{run.seconds:.3g}", f"{run.megabytes:.0f}")]
        rows.append([name, f"{n:,}", *cells, f"{large.seconds / small.seconds:.1f}"])
    print(hardware())
    show(["Family", "n", "s at n", "MB", "s at 10n", "MB", "Time ratio"], rows)


if __name__ == "__main__":
    main()
