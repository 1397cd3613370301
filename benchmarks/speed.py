"""Whole fits, standard errors included, beside each peer in the same run.

python -m benchmarks.speed [PART OF A CASE'S NAME ...]
"""

import contextlib
import io
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

import spreplicate as sp
from benchmarks.measure import fresh, hardware, measure, show, simulate
from r_reference.cases import FIXTURES, ROOT
from r_reference.session import Session


@dataclass(frozen=True)
class Peer:
    """`run` returns the spatial parameters, in our order. `agreement` is how near ours they must be."""

    name: str
    run: Callable[[], Any] | None
    target: float
    agreement: float = 1e-5


@dataclass(frozen=True)
class Case:
    name: str
    w: sp.Weights
    ours: Callable[[sp.Weights], Any]
    peers: list[Peer]
    # The numbers that a peer must reproduce, where they are not a fit's spatial parameters
    compared: Callable[[Any], Any] | None = None


class R:
    def __init__(self) -> None:
        self.session = Session()
        self.r = self.session.r
        self.r("spdep::set.ZeroPolicyOption(TRUE); spatialreg::set.ZeroPolicyOption(TRUE)")

    def fetch(self, table: str, neighbours: str) -> tuple[pd.DataFrame, sp.Weights]:
        self.r(f"table <- {table}; listw <- spdep::nb2listw({neighbours})")
        data = pd.DataFrame({name: np.array(self.r(f"as.numeric(table${name})")) for name in self.r("names(table)")})
        counts, targets = (np.array(self.r(f"{part}(listw$neighbours)")) for part in ("lengths", "unlist"))
        return data, sp.Weights.from_links(
            np.repeat(np.arange(len(counts)), counts), targets - 1, None, len(counts), None, "W", "spData"
        )

    def send(self, data: pd.DataFrame, w: sp.Weights) -> None:
        objects = self.session.objects
        columns = {
            name: objects.FloatVector(values) if values.dtype.kind in "if" else objects.StrVector(values)
            for name, values in data.items()
        }
        objects.globalenv["table"] = objects.DataFrame(columns)
        objects.globalenv["targets"], objects.globalenv["counts"] = (
            objects.IntVector(w.sparse.indices + 1),
            objects.IntVector(w.cardinalities),
        )
        self.r("""nb <- unname(split(targets, rep(seq_along(counts), counts)))
                  nb <- structure(nb, class = "nb", region.id = as.character(seq_along(nb)))
                  listw <- spdep::nb2listw(nb)""")
        given = w.with_style("raw").sparse.data
        if np.ptp(given):
            objects.globalenv["given"] = objects.FloatVector(given)
            self.r("listw <- spdep::nb2listw(nb, glist = unname(split(given, rep(seq_along(counts), counts))))")

    def peer(self, name: str, call: str, result: str, target: float, agreement: float = 1e-5) -> Peer:
        code = f"invisible(capture.output(fit <- suppressMessages({call}))); as.numeric({result})"
        return Peer(
            name,
            (lambda: np.array(self.r(code))) if self.session.version(call.partition("::")[0]) else None,
            target,
            agreement,
        )

    def spatialreg(self, estimator: str, formula: str, method: str = "Matrix", target: float = 4) -> Peer:
        function = {"sar": "lagsarlm", "sem": "errorsarlm", "sac": "sacsarlm"}[estimator]
        call = f'spatialreg::{function}({formula}, table, listw, method = "{method}")'
        return self.peer(f"spatialreg, {method}", call, "c(fit$rho, fit$lambda)", target)


def spreg_peer(model: str, y: Any, x: Any, w: sp.Weights, target: float, **options: Any) -> Peer:
    import spreg

    theirs, spatial = w.to_libpysal(), 1 if model == "ML_Lag" else 2

    def run() -> Any:
        with contextlib.redirect_stdout(io.StringIO()):
            return getattr(spreg, model)(np.asarray(y)[:, None], np.asarray(x), w=theirs, **options).betas.ravel()[
                -spatial:
            ]

    return Peer("spreg", run, target, 1e-4)


def spatial_parameters(fit: Any) -> Any:
    return fit.params[
        [term for term in fit.terms if (term[-1] if isinstance(term, tuple) else term) in ("rho", "lambda")]
    ].to_numpy()


def real_data(r: R) -> Iterator[Case]:
    data, w = r.fetch("spData::elect80@data[-1]", "spData::elect80_lw$neighbours")
    regressors = ["pc_college", "pc_homeownership", "pc_income"]
    formula = f"log(pc_turnout) ~ {' + '.join(f'log({name})' for name in regressors)}"
    peers = [
        r.spatialreg("sar", formula),
        spreg_peer("ML_Lag", np.log(data["pc_turnout"]), np.log(data[regressors]), w, 50),
    ]
    yield Case("SAR, elect80", w, lambda w: sp.sar(formula, data, w), peers)
    data, w = r.fetch("spData::elect80@data[-1]", "spdep::make.sym.nb(spData::elect80_lw$neighbours)")
    # Each link over the root of its two units' degrees. R fails under binary weights, and by its method "Matrix".
    r.r('scaled <- spdep::nb2listw(listw$neighbours, spatialreg::similar.listw(listw)$weights, "B")')
    roots = sparse.diags_array(w.cardinalities**-0.5)
    w = sp.Weights.from_matrix(roots @ w.with_style("B").sparse @ roots, style="raw")
    call = f'spatialreg::spautolm({formula}, table, scaled, family = "CAR", method = "LU")'
    yield Case("CAR, elect80", w, partial(sp.car, formula, data), [r.peer("spatialreg, LU", call, "fit$lambda", 4)])
    data, w = r.fetch('spData::house@data[c("price", "age", "lotsize", "rooms", "TLA", "beds")]', "spData::LO_nb")
    formula = "log(price) ~ age + I(age^2) + log(lotsize) + rooms + log(TLA) + beds"
    for name in ("sar", "sem", "sac"):
        yield Case(
            f"{name.upper()}, house",
            w,
            lambda w, name=name: getattr(sp, name)(formula, data, w),
            [r.spatialreg(name, formula)],
        )


def simulated(r: R) -> Iterator[Case]:
    points, formula = np.random.default_rng(1).uniform(size=(30_000, 2)), "y ~ x1 + x2"
    designs = {
        "SAR, 30,000 points, symmetrised 5 nearest": (sp.knn_weights(points, 5, symmetric=True), 0.8, "Matrix", 10),
        "SAR, 316 x 316 queen grid": (sp.grid_weights(316, 316), 0.5, "Matrix", 10),
        "SAR, 25,000 points, 6 nearest": (sp.knn_weights(points[:25_000], 6), 0.5, "LU", 4),
    }
    for name, (w, rho, *peer) in designs.items():
        r.send(data := simulate(w, rho), w)
        yield Case(name, w, lambda w, data=data: sp.sar(formula, data, w), [r.spatialreg("sar", formula, *peer)])
    w = sp.grid_weights(250, 400)
    r.send(data := simulate(w, 0.5, 0.3), w)
    peers = [
        r.peer("spatialreg", f"spatialreg::gstsls({formula}, table, listw)", "c(fit$coefficients[1], fit$lambda)", 2),
        spreg_peer("GM_Combo", data["y"], data[["x1", "x2"]], w, 2, w_lags=2),
    ]
    yield Case("GS2SLS, 100,000 regions", w, lambda w: sp.gs2sls(formula, data, w), peers)
    w = sp.grid_weights(5, 5)
    r.send(data := simulate(w, 0.4, 0.2, responses=2), w)
    call = (
        "spsur::spsurml(formula = y | y2 ~ x1 | x2, data = table, listw = listw, type = "
        '"sarar", control = list(tol = 1e-7))'
    )
    peer = r.peer("spsur", call, "fit$deltas[c(1, 3, 2, 4)]", 50, 0.05)
    yield Case(
        "SUR-SARAR, 25 units, 2 equations", w, lambda w: sp.sur(["y ~ x1", "y2 ~ x2"], data, w, spatial="both"), [peer]
    )


def panels(r: R) -> Iterator[Case]:
    data, w = sp.read_table(FIXTURES / "inputs/produc.csv"), sp.read_weights(FIXTURES / "inputs/produc.gal")
    formula = "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp"
    r.send(data.assign(state=w.index.get_indexer(data["state"])), w)

    def ours(estimator: Any, effects: str) -> Callable[[sp.Weights], Any]:
        return lambda w: estimator(formula, data, w, id="state", time="year", effects=effects)

    def splm(model: str, lag: bool, result: str, target: float) -> Peer:
        spatial = 'lag = TRUE, spatial.error = "none"' if lag else 'spatial.error = "b"'
        return r.peer(
            "splm", f'splm::spml({formula}, table, listw = listw, model = "{model}", {spatial})', result, target
        )

    yield Case("FE SAR, Produc", w, ours(sp.sar, "unit"), [once := splm("within", True, "fit$coefficients[1]", 10)])
    yield Case("RE SAR, Produc", w, ours(sp.sar, "random"), [splm("random", True, "fit$arcoef", 10)])
    yield Case("RE SEM, Produc", w, ours(sp.sem, "random"), [splm("random", False, "fit$errcomp[2]", 10)])
    loop = Peer("splm, 999 fits", once.run and (lambda: [once.run() for _ in range(999)][-1]), 200)
    yield Case("999 FE SAR replicates, Produc", w, lambda w: sp.bootstrap(ours(sp.sar, "unit")(w), seed=1).fit, [loop])


def dynamic_panel(r: R) -> Iterator[Case]:
    r.r('data(Cigar, package = "plm")')
    data = pd.DataFrame({name: np.array(r.r(f"as.numeric(Cigar${name})")) for name in r.r("names(Cigar)")})
    # Both list the states in the order of their names.
    w = sp.read_weights(ROOT / "spreplicate/studies/avidati2009/us46_queen.gal")
    data["state"] = pd.factorize(data["state"], sort=True)[0]
    r.send(data, w)
    formula = "log(sales) ~ log(price/cpi) + log(ndi/cpi)"
    arguments = 'unname(spdep::listw2mat(listw)), c("state", "year"), "sdm", "twoways", dynamic = TRUE'
    # Its search looks the log-determinant up in a table, and ends that far from the maximum.
    peer = r.peer("SDPDmod", f"SDPDmod::SDPDm({formula}, table, {arguments})", "fit$rho", 50, 0.02)
    ours = partial(sp.dynamic, formula, data.sort_values("state"), time="year", effects="twoway", durbin=True)
    yield Case("Dynamic SDM, Cigar", w, ours, [peer], lambda fit: fit.uncorrected["rho"])


def local_statistics(r: R) -> Iterator[Case]:
    from esda import Moran_Local

    w = sp.knn_weights(np.random.default_rng(1).uniform(size=(25_000, 2)), 5, symmetric=True)
    r.send(data := simulate(w), w)
    theirs, y = w.to_libpysal(), data["y"].to_numpy()

    def esda() -> Any:
        return Moran_Local(y, theirs, permutations=999, keep_simulations=False, seed=1).Is * w.n / (w.n - 1)

    esda()  # numba compiles on first use.
    peers = [
        Peer("esda, numba", esda, 2),
        r.peer("spdep", "spdep::localmoran_perm(table$y, listw, 999)", "fit[, 1]", 10),
    ]
    ours = partial(sp.local_moran, y, method="permutation", reps=999)
    yield Case("Local Moran, 999 permutations, 25,000 points", w, ours, peers, lambda table: table["statistic"])


def inverse_distances(n: int) -> sp.Weights:
    return sp.distance_weights(np.random.default_rng(1).uniform(size=(n, 2)), np.inf, power=1)


def with_summary(data: pd.DataFrame, w: sp.Weights) -> sp.Fit:
    fit = sp.sar("y ~ x1 + x2", data, w)
    fit.summary(), fit.impacts()
    return fit


def dense_cross_section(r: R) -> Iterator[Case]:
    w = inverse_distances(2000)
    r.send(data := simulate(w), w)
    call = "spatialreg::lagsarlm(y ~ x1 + x2, table, listw)"
    result = "{ summary(fit); spatialreg::impacts(fit, listw = listw); fit$rho }"
    yield Case("SAR with summary, dense 2,000", w, partial(with_summary, data), [r.peer("spatialreg", call, result, 4)])


def dense_panels(r: R) -> Iterator[Case]:
    w = inverse_distances(514)
    data = simulate(w, periods=9)
    lags = {f"lag_{name}": (w.sparse @ data[name].to_numpy().reshape(9, -1).T).T.ravel() for name in ("x1", "x2")}
    r.send(data.assign(**lags), w)
    for (label, effects, model), name in product(
        (("FE", "unit", "within"), ("RE", "random", "random")), ("sar", "sem", "sdm")
    ):
        spatial = 'spatial.error = "b"' if name == "sem" else 'lag = TRUE, spatial.error = "none"'
        formula = "y ~ x1 + x2" + " + lag_x1 + lag_x2" * (name == "sdm")
        call = f'splm::spml({formula}, table, listw = listw, model = "{model}", {spatial})'
        result = "fit$coefficients[1]" if label == "FE" else "fit$errcomp[2]" if name == "sem" else "fit$arcoef"
        ours = partial(getattr(sp, name), "y ~ x1 + x2", data, id="unit", time="period", effects=effects)
        yield Case(f"{label} {name.upper()}, dense 514 x 9", w, ours, [r.peer("splm", call, result, 10, 1e-4)])


def dense_floor() -> None:
    w = inverse_distances(2000)
    data, matrix = simulate(w), w.to_dense()
    roots, inverse = (
        measure(lambda work=work, given=given: partial(work, given)).seconds
        for work, given in ((np.linalg.eigvalsh, matrix + matrix.T), (np.linalg.inv, np.eye(w.n) - matrix / 2))
    )
    ours = measure(lambda: partial(with_summary, data, fresh(w)), budget=5).seconds
    ratio = ours / (roots + inverse)
    print(
        f"SAR with summary and impacts, dense 2,000: {ours:.2f} s, which is {ratio:.2f} times eigvalsh ({roots:.2f} s) "
        f"plus one inverse ({inverse:.2f} s). Target: at most 3{' MISSED' * (ratio > 3)}."
    )


def reading() -> None:
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(200_000, 9))).add_prefix("x").rename_axis("id")
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(file := Path(folder) / "table.csv")
        ours, theirs = (measure(lambda read=read: partial(read, file)).seconds for read in (sp.read_table, pd.read_csv))
    print(
        f"A clean CSV of 200,000 x 10: {ours:.2f} s, which is {ours / theirs:.2f} times pandas.read_csv "
        f"({theirs:.2f} s). Target: at most 3{' MISSED' * (ours > 3 * theirs)}."
    )


def compare(case: Case) -> Iterator[list[str]]:
    ours = measure(lambda: (lambda w: lambda: case.ours(w))(fresh(case.w)))
    if (
        case.compared is None
        and not np.isfinite(
            ours.result.bse.drop("lambda", errors="ignore") if ours.result.estimator == "gs2sls" else ours.result.bse
        ).all()
    ):
        sys.exit(f"{case.name}: a standard error is not finite.")
    for peer in case.peers:
        if peer.run is None:
            yield [case.name, f"{ours.seconds:.3g}", f"{ours.megabytes:.0f}", f"{peer.name}: not installed", *[""] * 5]
            continue
        theirs = measure(lambda peer=peer: peer.run, budget=4)
        gap = np.abs((case.compared or spatial_parameters)(ours.result) - theirs.result).max()
        ratio = theirs.seconds / ours.seconds
        if not gap < peer.agreement:
            sys.exit(f"{case.name}: our spatial parameters differ from those of {peer.name} by {gap:.2g}.")
        figures = [
            f"{theirs.seconds:.3g}",
            f"{theirs.megabytes:.0f}",
            f"{gap:.0e}",
            f"{ratio:.1f}",
            f"{peer.target:g}" + " MISSED" * (ratio < peer.target),
        ]
        yield [case.name, f"{ours.seconds:.3g}", f"{ours.megabytes:.0f}", peer.name, *figures]


def million() -> None:
    from scipy.sparse.linalg import splu

    w = sp.grid_weights(1000, 1000)
    data, matrix = simulate(w), (sparse.eye_array(w.n) - 0.5 * w.sparse).tocsc()
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    one = measure(lambda: lambda: splu(matrix, **options).nnz)
    ours = measure(lambda: (lambda w: lambda: sp.sar("y ~ x1 + x2", data, w).impacts())(fresh(w)))
    ratio = ours.seconds / one.seconds
    print(
        f"SAR with impacts on a 1,000 x 1,000 queen grid: {ours.seconds:.1f} s and "
        f"{ours.megabytes / 1024:.1f} GB, which is "
        f"{ratio:.1f} of SuperLU's factorisations ({one.seconds:.1f} s). Target: at most 8, under 8 GB"
        f"{' MISSED' * (ratio > 8 or ours.megabytes > 8192)}."
    )


def main() -> None:
    warnings.simplefilter("ignore")
    wanted, r = sys.argv[1:] or [""], R()
    print(hardware())
    cases = (
        case
        for group in (real_data, simulated, panels, dynamic_panel, local_statistics, dense_cross_section, dense_panels)
        for case in group(r)
        if any(part in case.name for part in wanted)
    )
    rows = []
    for row in (row for case in cases for row in compare(case)):
        print(*row, sep="  ", file=sys.stderr, flush=True)  # Some peers take minutes.
        rows.append(row)
    show(["Case", "Ours, s", "MB", "Peer", "Peer, s", "MB", "Gap", "Ratio", "Target"], rows, "lrrlrrrrr")
    start = measure(
        lambda: lambda: subprocess.run([sys.executable, "-m", "spreplicate", "--help"], check=True, capture_output=True)
    )
    print(f"spreplicate --help: {start.seconds:.2f} s. Target: 0.3{' MISSED' * (start.seconds > 0.3)}.")
    if any(part in "CSV" for part in wanted):
        reading()
    if any(part in "dense 2,000, against the floor" for part in wanted):
        dense_floor()
    if any(part in "million" for part in wanted):
        million()


if __name__ == "__main__":
    main()
