"""The programs that our fits are timed beside. They run in this process."""

import contextlib
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  # It loads SciPy's BLAS, which must be known before R's arrives.
from threadpoolctl import threadpool_info

import spreplicate as sp
from benchmarks.blas import Blas, identify
from r_reference.session import Session

# One fit by a peer. It returns the spatial parameters, in our order.
Run = Callable[[], Any]


class R:
    """`table` and `listw` hold the data and the weights that were last fetched or sent."""

    def __init__(self) -> None:
        self._python_files = [entry["filepath"] for entry in threadpool_info() if entry["user_api"] == "blas"]
        self.session = Session()
        self.r = self.session.r
        self.r("spdep::set.ZeroPolicyOption(TRUE); spatialreg::set.ZeroPolicyOption(TRUE)")

    def libraries(self) -> list[Blas]:
        """Python's, which spreg and esda share with us, and then R's."""
        of_r = {"R's BLAS": self.r('extSoftVersion()["BLAS"]')[0], "R's LAPACK": self.r("La_library()")[0]}
        loaded = threadpool_info()
        python = [identify(f"Python ({Path(file).parent.name})", file, loaded) for file in sorted(self._python_files)]
        in_r = [identify(user, str(Path(file).resolve()), loaded) for user, file in of_r.items()]
        return [*(python or [Blas("NumPy", np.__file__)]), *in_r]

    def frame(self, name: str) -> pd.DataFrame:
        columns = self.r(f"names({name})")
        return pd.DataFrame({column: np.array(self.r(f"as.numeric({name}${column})")) for column in columns})

    def fetch(self, table: str, neighbours: str) -> tuple[pd.DataFrame, sp.Weights]:
        self.r(f"table <- {table}; listw <- spdep::nb2listw({neighbours})")
        counts, targets = (np.array(self.r(f"{part}(listw$neighbours)")) for part in ("lengths", "unlist"))
        origins = np.repeat(np.arange(len(counts)), counts)
        return self.frame("table"), sp.Weights.from_links(origins, targets - 1, None, len(counts), None, "W", "spData")

    def send(self, data: pd.DataFrame, w: sp.Weights) -> None:
        objects = self.session.objects
        columns = {
            name: objects.FloatVector(values) if values.dtype.kind in "if" else objects.StrVector(values)
            for name, values in data.items()
        }
        objects.globalenv["table"] = objects.DataFrame(columns)
        objects.globalenv["targets"] = objects.IntVector(w.sparse.indices + 1)
        objects.globalenv["counts"] = objects.IntVector(w.cardinalities)
        # spdep's own builders record this. Without it every fit checks each link, which on dense weights takes minutes.
        objects.globalenv["symmetric"] = w.is_symmetric
        self.r("""nb <- unname(split(targets, rep(seq_along(counts), counts)))
                  nb <- structure(nb, class = "nb", region.id = as.character(seq_along(nb)), sym = symmetric)
                  listw <- spdep::nb2listw(nb)""")
        given = w.with_style("raw").sparse.data
        if np.ptp(given):
            objects.globalenv["given"] = objects.FloatVector(given)
            self.r("listw <- spdep::nb2listw(nb, glist = unname(split(given, rep(seq_along(counts), counts))))")

    def call(self, call: str, result: str) -> Run | None:
        """None if the call's package is not installed. The code is parsed here, so that this is not timed."""
        if not self.session.version(call.partition("::")[0]):
            return None
        function = self.r(f"function() {{ fit <- suppressMessages({call}); as.numeric({result}) }}")
        return lambda: np.array(function())

    def spatialreg(self, estimator: str, formula: str, method: str) -> Run | None:
        function = {"sar": "lagsarlm", "sem": "errorsarlm", "sac": "sacsarlm"}[estimator]
        call = f'spatialreg::{function}({formula}, table, listw, method = "{method}")'
        return self.call(call, "c(fit$rho, fit$lambda)")

    def splm(self, estimator: str, formula: str, effects: str) -> Run | None:
        spatial = 'spatial.error = "b"' if estimator == "sem" else 'lag = TRUE, spatial.error = "none"'
        if effects == "unit":
            model, result = "within", "fit$coefficients[1]"
        else:
            model, result = "random", "fit$errcomp[2]" if estimator == "sem" else "fit$arcoef"
        return self.call(f'splm::spml({formula}, table, listw = listw, model = "{model}", {spatial})', result)


def spreg_run(model: str, y: Any, x: Any, w: sp.Weights, **options: Any) -> Run:
    import spreg

    theirs, spatial = w.to_libpysal(), 1 if model == "ML_Lag" else 2

    def run() -> Any:
        with contextlib.redirect_stdout(io.StringIO()):
            fit = getattr(spreg, model)(np.asarray(y)[:, None], np.asarray(x), w=theirs, **options)
        return fit.betas.ravel()[-spatial:]

    return run


def esda_run(y: Any, w: sp.Weights) -> Run:
    from esda import Moran_Local

    theirs = w.to_libpysal()

    def run() -> Any:
        return Moran_Local(y, theirs, permutations=999, keep_simulations=False, seed=1).Is * w.n / (w.n - 1)

    run()  # numba compiles on first use.
    return run
