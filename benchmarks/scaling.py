"""Time and peak memory at n and at 10n, for each family."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import spreplicate as sp
from benchmarks.measure import fresh, hardware, measure, show, simulate

FORMULA, PANEL = "y ~ x1 + x2", {"id": "unit", "time": "period"}
SYSTEM = [FORMULA, *(f"y{g} ~ x1 + x2" for g in range(2, 6))]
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
        prepare(n)()  # Modules load on first use, which is no part of a fit's cost.
        small, large = (measure(partial(prepare, size), budget=0.1) for size in (n, 10 * n))
        cells = [cell for run in (small, large) for cell in (f"{run.seconds:.3g}", f"{run.megabytes:.0f}")]
        rows.append([name, f"{n:,}", *cells, f"{large.seconds / small.seconds:.1f}"])
    print(hardware())
    show(["Family", "n", "s at n", "MB", "s at 10n", "MB", "Time ratio"], rows)


if __name__ == "__main__":
    main()
