"""What our side of every suite shares, as common.R does for R's side."""

from functools import cache

import numpy as np

import spreplicate as sp
from r_reference.cases import ROOT


@cache
def _weights(file, style):
    return sp.read_weights(ROOT / file, style, values="given")


@cache
def read_table(file):
    return sp.read_table(ROOT / file)


class Inputs:
    def __init__(self, case):
        self.spec = spec = case.spec
        self.estimator, self.options, self.about = spec["estimator"], dict(case.ours), spec.get("data", {})
        self.w, self.m = (
            _weights(spec[role]["file"], spec[role]["style"]) if role in spec else None for role in ("weights", "m")
        )
        self.formula = self.options.pop("formula", self.about.get("formula"))
        self.rows = {key: self.about[key] for key in ("id", "time") if key in self.about} | {"islands": "allow"}
        self.draws = np.loadtxt(ROOT / spec["draws"], dtype=int).reshape(19, 4, -1) if "draws" in spec else None

    @property
    def table(self):
        """In the weights' order, as in R, so that residuals can be compared by position."""
        table = read_table(self.about["file"])
        order = {unit: i for i, unit in enumerate(self.w.ids)}
        position = table[self.about["id"]].astype(str).str.replace(" ", "_").map(order)
        return table.iloc[np.lexsort([position, table[self.about["time"]]] if "time" in self.about else [position])]

    def fit(self, estimator=None, table=None, **options):
        options = {
            **self.rows,
            **({"m": self.m} if self.m and not estimator else {}),
            **(options if estimator else {**self.options, **options}),
        }
        return getattr(sp, estimator or self.estimator)(
            self.formula, self.table if table is None else table, self.w, **options
        )

    def sur(self, **options):
        return sp.sur(self.about["formulas"], self.table, self.w, m=self.m, **self.rows, **options)


def places(given):
    """Each row's unit and period, counted from 1, as common.R has them."""
    position = np.arange(len(given.table))
    return position % given.w.n + 1, position // given.w.n + 1


def with_groups(given):
    unit = places(given)[0]
    return given.table.assign(group=1 + unit % 7, half=(unit % 5 < 2).astype(int))


def named(series):
    return series.dropna().to_dict()


def outcome(test):
    return {"statistic": test.statistic, "pvalue": test.pvalue}


def estimates(fit):
    return {"params": named(fit.params), "bse": named(fit.bse), "llf": fit.llf, "sigma2": fit.sigma2}


def system_values(fit):
    """R lists every β, then every rho, then every lambda."""
    order = np.argsort([{"rho": 1, "lambda": 2}.get(term, 0) for _, term in fit.terms], kind="stable")
    return {
        "coefficients": fit.params.to_numpy()[order],
        "errors": fit.bse.to_numpy()[order],
        "llf": fit.llf,
        "sigma": fit.sigma.to_numpy().ravel(),
        "r2": fit.rsquared.to_numpy(),
    }
