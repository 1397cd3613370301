"""How often the audit names a planted cause, and how often it explains an invented table.

The planted numbers come from the library and from plain formulas, never from the audit's own variants.
"""

import tempfile
import warnings
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats

import spreplicate as sp
from benchmarks.measure import show, simulate
from spreplicate.audit import audit

STUDIES = 300
# The search's thresholds were chosen on seeds below 300, so those would flatter it.
SEEDS = range(1000, 1000 + STUDIES)
# Each cause by the key that the audit gives it, and the stated estimators that it can befall
_SPATIAL = ("sar", "sem", "sdm", "s2sls", "panel")
OF_THE_FIT = {
    "style=B": _SPATIAL,
    "transpose=true": _SPATIAL,
    "match=position": _SPATIAL,
    "intercept=false": ("sar", "sem", "s2sls"),
    "estimator=ols_wy": ("sar",),
    "estimator=s2sls": ("sar",),
    "estimator=sem": ("sar",),
    "effects=pooled": ("panel",),
    "effects=twoway": ("panel",),
    "spatial_instruments=WX": ("s2sls",),
}
OF_THE_REPORT = {
    "swap_greek=true": ("sac",),
    "variance_divisor=n": ("s2sls",),
    "variance_divisor=n-k": ("sar", "sem"),
    "p_from=t": ("sar", "sem", "sdm"),
    "p_from=lr": ("sar", "sem"),
    "sides=1": _SPATIAL,
}
OF_THE_PEN = dict.fromkeys(("sign", "swapped_digits", "dropped_digit"), _SPATIAL)
CAUSES = OF_THE_FIT | OF_THE_REPORT | OF_THE_PEN
# A program's convention that is a planted cause under another key
_SAME_CAUSE = {"divisor=n": "variance_divisor=n"}


@dataclass
class Sample:
    """A small study, with slopes weak enough for the p-values to have digits."""

    kind: str
    generator: np.random.Generator
    data: pd.DataFrame = field(init=False)
    w: sp.Weights = field(init=False)

    def __post_init__(self) -> None:
        n, generator = int(self.generator.integers(25, 60)), self.generator
        self.w = sp.knn_weights(generator.uniform(size=(n, 2)), 3, symmetric=True)
        data = simulate(
            self.w,
            generator.uniform(0.15, 0.4),
            periods=3 if self.kind == "panel" else 1,
            seed=int(generator.integers(1e9)),
        )
        noisy = data.assign(
            x2=data["x2"] + 2 * generator.standard_normal(len(data)), x3=generator.standard_normal(len(data))
        )
        self.data = noisy.iloc[np.concatenate([generator.permutation(n) + n * t for t in range(len(data) // n)])].round(
            4
        )

    def table(self, causes: set[str]) -> dict[tuple[str, str], float]:
        """What an author who made these choices would have printed."""
        chosen = dict(cause.split("=") for cause in causes if "=" in cause)
        w = self.w.with_style(chosen.get("style", "W"))
        w = sp.Weights.from_matrix(w.to_dense().T, w.ids, "raw") if "transpose" in chosen else w
        options: dict[str, Any] = {} if "match" in chosen else {"id": "unit"}
        options |= {"time": "period", "effects": chosen.get("effects", "unit")} if self.kind == "panel" else {}
        options |= {"spatial_instruments": ["WX"]} if "spatial_instruments" in chosen else {}
        formula, estimator = (
            "y ~ x1 + x2 + x3" + " - 1" * ("intercept" in chosen),
            chosen.get("estimator", self.estimator),
        )
        if estimator == "ols_wy":
            data = self.data if "match" in chosen else self.data.sort_values("unit")
            fit = sp.ols(f"{formula} + Wy", data.assign(Wy=w.sparse @ data["y"].to_numpy()))
        else:
            fit = getattr(sp, estimator)(formula, self.data, w, **options)
        n, k = fit.nobs, len(fit.terms)
        errors = fit.bse * np.sqrt({"n": (n - k) / n, "n-k": n / (n - k)}.get(chosen.get("variance_divisor"), 1))
        ratios, df = fit.params / errors, n - k if "p_from=t" in causes else fit.df_resid or np.inf
        pvalues = pd.Series(stats.t.sf(ratios.abs(), df) * (1 if "sides" in chosen else 2), fit.terms)
        if "p_from=lr" in causes:
            pvalues.iloc[-1] = fit.tests["lr"].pvalue
        names = {"Wy": "rho", **({"rho": "lambda", "lambda": "rho"} if "swap_greek" in chosen else {})}
        columns = {"coef": fit.params, "se": errors, "z": ratios, "p": pvalues}
        return {
            (quantity, names.get(term, term)): value
            for quantity, values in columns.items()
            for term, value in values.items()
        }

    @property
    def estimator(self) -> str:
        return "sar" if self.kind == "panel" else self.kind

    def audited(self, printed: dict[tuple[str, str], str]) -> Any:
        return audited(self.data, self.w, self.estimator, "y ~ x1 + x2 + x3", printed, is_panel=self.kind == "panel")


def audited(
    data: pd.DataFrame,
    w: sp.Weights,
    estimator: str,
    formula: str | list[str],
    printed: dict[tuple[str, str], str],
    *,
    is_panel: bool = False,
) -> Any:
    """The audit of one model. A panel has unit effects, and a list of formulas is a system of lag models."""
    lines = ["schema = 1", 'claims = "claims.csv"', "[weights]", 'file = "w.gal"', "[data]", 'file = "data.csv"']
    lines += ['id = "unit"', *['time = "period"'] * is_panel, "[models.main]", f'estimator = "{estimator}"']
    lines += [f'formula = "{formula}"'] if isinstance(formula, str) else [f"formulas = {formula}", 'spatial = "lag"']
    rows = "".join(f"main,{quantity},{term},{text},\n" for (quantity, term), text in printed.items())
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        data.to_csv(folder / "data.csv", index=False)
        w.write(folder / "w.gal")
        (folder / "claims.csv").write_text(f"model,quantity,term,printed,where\n{rows}")
        (folder / "study.toml").write_text("\n".join([*lines, *['effects = "unit"'] * is_panel]))
        return audit(folder, n_jobs=1).studies[0]


def _mistyped(text: str, slip: str) -> str:
    if slip == "sign":
        return text[1:] if text.startswith("-") else f"-{text}"
    start = text.index(".") + 1
    i = next((i for i in range(start, len(text) - 2) if text[i] != text[i + 1]), start)
    return text[:i] + (text[i + 1] + text[i] if slip == "swapped_digits" else text[i + 1]) + text[i + 2 :]


def planted(seed: int) -> tuple[set[str], set[str]]:
    """The causes planted and the causes named. Every third study has two."""
    warnings.simplefilter("ignore")
    generator, first = np.random.default_rng(seed), list(CAUSES)[seed % len(CAUSES)]
    sample, causes = Sample(str(generator.choice(CAUSES[first])), generator), {first}
    slot = first.partition("=")[0]
    partners = [
        cause
        for cause in ("match=position", "style=B", "sides=1")
        if not cause.startswith(slot) and first != "p_from=lr"
    ]
    if seed % 3 == 0 and partners:
        causes.add(str(generator.choice(partners)))
    decimals = 5 if first in OF_THE_PEN else int(generator.integers(4, 6))
    printed = {cell: f"{value:.{decimals}f}" for cell, value in sample.table(causes).items()}
    if first in OF_THE_PEN:
        printed["coef", "x1"] = _mistyped(printed["coef", "x1"], first)
    named = (cause for result in sample.audited(printed).claims for cause in result.causes)
    return causes, {_SAME_CAUSE.get(cause.key, cause.key) for cause in named}


def invented(seed: int) -> bool:
    """Whether any number of a made-up table is called explained.

    The table is near the truth, and agrees with itself.
    """
    warnings.simplefilter("ignore")
    generator = np.random.default_rng([seed, 1])
    sample = Sample(_SPATIAL[seed % len(_SPATIAL)], generator)
    true, decimals, printed = sample.table(set()), int(generator.integers(2, 5)), {}
    for term in (term for quantity, term in true if quantity == "coef"):
        estimate, error = (
            true["coef", term] + true["se", term] * generator.standard_normal(),
            true["se", term] * generator.uniform(0.6, 1.4),
        )
        values = {"coef": estimate, "se": error, "z": estimate / error, "p": 2 * stats.norm.sf(abs(estimate / error))}
        printed |= {(quantity, term): f"{value:.{decimals}f}" for quantity, value in values.items()}
    return bool(sample.audited(printed).counts["explained"])


def main() -> None:
    results = Parallel(n_jobs=-1)(delayed(planted)(seed) for seed in SEEDS)
    explained = sum(Parallel(n_jobs=-1)(delayed(invented)(seed) for seed in SEEDS))
    total = Counter(cause for causes, _ in results for cause in causes)
    missed = Counter(cause for causes, named in results for cause in causes - named)
    wrong = Counter(cause for causes, named in results for cause in named - causes)
    rows = [
        [
            "Planted causes named",
            f"{total.total() - missed.total()} of {total.total()}",
            f"{1 - missed.total() / total.total():.1%}",
        ],
        [
            "Studies with a cause named that was not planted",
            f"{(count := sum(bool(named - causes) for causes, named in results))} of {STUDIES}",
            f"{count / STUDIES:.1%}",
        ],
        ["Invented tables with any number explained", f"{explained} of {STUDIES}", f"{explained / STUDIES:.1%}"],
    ]
    show(["Measure", "Count", "Share"], rows)
    print(f"Missed: {dict(missed)}\nNamed but not planted: {dict(wrong)}")


if __name__ == "__main__":
    main()
