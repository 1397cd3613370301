"""How often the audit locates one planted slip, and how often it names a place for a table that has none."""

import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import spreplicate as sp
from benchmarks.measure import show, simulate
from spreplicate.audit import audit

# The thresholds were set on seeds below this.
FIRST_SEED = 40_000
FORMULA, COLUMNS = "y ~ x1 + x2 + x3", ("y", "x1", "x2", "x3")
DESIGNS = {"25": (25, 1), "50": (50, 1), "150": (150, 1), "500": (500, 1), "30 x 6": (30, 6), "100 x 5": (100, 5)}
ESTIMATORS = ("sar", "sem", "sdm", "sac")
SLIPS = ("value", "exchange", "link added", "link lost", "one-sided", "unit", "column", "weights")
NO_SLIP = ("invented", "perturbed data", "perturbed table")
# For each design, estimator and kind. It takes 300 tables without a place to bound that rate below 1%.
SAMPLES = {SLIPS: 2, NO_SLIP: 5}
_PLACES = ("value=", "exchange=", "link=", "without=", "scale=", "log=", "log10=", "standardise=", "swap=")
_PLACES += ("replace=", "regressor=", "order=")


def _mistyped(value: float, generator: np.random.Generator) -> float:
    """Another units' or tenths' digit, two digits exchanged, or the point moved."""
    text, kind = f"{value:05.2f}", generator.integers(3)
    digit, place = str(generator.integers(10)), generator.choice([-4, -2])
    other = [text[:place] + digit + text[place:][1:], text[:-4] + text[-2] + "." + text[-4] + text[-1], f"{text}e1"][
        kind
    ]
    return float(other) if float(other) != value else _mistyped(value, generator)


def as_run(kind: str, data: pd.DataFrame, w: sp.Weights, generator: np.random.Generator) -> tuple:
    """The data and weights of the run, and the key of its slip."""
    data, links = data.copy(), w.with_style("B").to_dense()
    name, row = generator.choice(COLUMNS), int(generator.integers(len(data) - 1))
    is_panel, key = data["period"].nunique() > 1, ""

    def place(row: int) -> str:
        return f"unit {data['unit'][row]}" + f" in {data['period'][row]}" * is_panel

    if kind == "value":
        data.loc[row, name], key = _mistyped(data[name][row], generator), f"value={name}:{place(row)}"
    elif kind == "exchange":
        data.loc[[row, row + 1], name] = data[name][[row + 1, row]].to_numpy()
        key = f"exchange={name}:{place(row)}:{place(row + 1)}"
    elif kind in ("link added", "link lost", "one-sided"):
        i, j = generator.permutation(np.argwhere(np.triu(links == (kind != "link added"), 1)))[0]
        links[i, j] = 1 - links[i, j]
        links[j, i] = links[j, i] if kind == "one-sided" else links[i, j]
        key = f"link={w.ids[i]}{'>' if kind == 'one-sided' else '-'}{w.ids[j]}:{'added' if links[i, j] else 'lost'}"
    elif kind == "unit":
        by = "period" if is_panel and generator.integers(2) else "unit"
        data.loc[data[by] == data[by][row], "y"], key = np.nan, f"without={by} {data[by][row]}"
    elif kind == "column":
        ways = {f"scale={name}:2": 100 * data[name], f"log={name}": np.log(data[name]), f"replace={name}:z": data["z"]}
        ways[f"standardise={name}"] = (data[name] - data[name].mean()) / data[name].std()
        data[name] = ways[key := generator.choice(list(ways))]
    elif kind == "weights":
        links, key = sp.higher_order(w, 2, cumulative=True).with_style("B").to_dense(), "order=1+2"
    elif kind == "perturbed data":
        data[list(COLUMNS)] += 10 ** generator.uniform(-2.5, -1) * generator.standard_normal((len(data), 4))
    elif kind == "invented":
        data[list(COLUMNS)] = data[list(COLUMNS)] + 0.7 * generator.standard_normal((len(data), 4))
    return data, sp.Weights.from_matrix(links, w.index), key


def printed_rows(fit: sp.Fit, kind: str, generator: np.random.Generator) -> list[tuple[str, str, str]]:
    """Estimates, errors, z and the log-likelihood, at four decimals."""
    params, errors, llf = fit.params, fit.bse, fit.llf
    if kind == "perturbed table":
        size = 10 ** generator.uniform(-2.5, -0.5)
        params = params + size * errors * generator.standard_normal(len(params))
        errors, llf = errors * (1 + size / 10 * generator.standard_normal()), llf + size * generator.standard_normal()
    columns = {"coef": params, "se": errors, "z": params / errors}
    rows = [(quantity, term, f"{own[term]:.4f}") for term in fit.terms for quantity, own in columns.items()]
    return [*rows, ("loglik", "", f"{llf:.4f}")]


def write_case(folder: Path, design: str, estimator: str, kind: str, seed: int) -> str:
    """Writes a study whose table has this kind of slip, and returns the slip's key."""
    units, periods = DESIGNS[design]
    generator = np.random.default_rng([seed, *f"{design} {estimator} {kind}".encode()])
    w = sp.knn_weights(generator.uniform(size=(units, 2)), 4, symmetric=True)
    data = simulate(
        w, 0.4 * (estimator != "sem"), 0.4 * (estimator in ("sem", "sac")), periods, seed=int(generator.integers(2**31))
    )
    data = data.assign(x3=generator.standard_normal(len(data)), z=generator.standard_normal(len(data)))
    data[[*COLUMNS, "z"]] = (data[[*COLUMNS, "z"]] + 15).round(2)
    options = {"time": "period", "effects": ("unit", "twoway")[seed % 2]} if periods > 1 else {}
    used, weights, key = as_run(kind, data, w, generator)
    rows_used = {"id": "unit", "missing": "drop", "islands": "allow"}
    fit = getattr(sp, estimator)(FORMULA, used, weights, exact_traces=True, **rows_used, **options)
    data.to_csv(folder / "data.csv", index=False)
    w.write(folder / "w.gal")
    rows = [("m", *row) for row in printed_rows(fit, kind, generator)]
    pd.DataFrame(rows, columns=["model", "quantity", "term", "printed"]).to_csv(folder / "claims.csv", index=False)
    settings = {
        "estimator": estimator,
        "formula": FORMULA,
        "data": "data.csv",
        "weights": "w.gal",
        "id": "unit",
    } | options
    lines = [
        "schema = 1",
        'claims = "claims.csv"',
        "[models.m]",
        *(f'{name} = "{own}"' for name, own in settings.items()),
    ]
    (folder / "study.toml").write_text("\n".join(lines), encoding="utf-8")
    return key


def outcome(design: str, estimator: str, kind: str, seed: int) -> str:
    """ "located", "listed" among several, "elsewhere", "too few" digits or "nothing"."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        key = write_case(Path(folder), design, estimator, kind, seed)
        study = audit(folder, n_jobs=1).studies[0]
    named = [finding for finding in study.findings if finding.key.startswith(_PLACES)]
    if not named:
        return "too few" if any("too few digits" in note for note in study.notes) else "nothing"
    if "; or " in named[0].title:
        return "listed"
    return "located" if named[0].key == key else "elsewhere"


def main() -> None:
    first = int(sys.argv[1]) if len(sys.argv) > 1 else FIRST_SEED
    verdicts = ["located", "listed", "elsewhere", "too few", "nothing"]
    for kinds, samples in SAMPLES.items():
        cases = [(d, e, kind, first + i) for d in DESIGNS for e in ESTIMATORS for kind in kinds for i in range(samples)]
        found = dict(zip(cases, Parallel(n_jobs=-1)(delayed(outcome)(*case) for case in cases), strict=True))
        rows = []
        for label in (*kinds, *DESIGNS, "all"):
            tally = Counter(verdict for case, verdict in found.items() if label in (*case, "all"))
            rows.append([label, str(tally.total()), *(str(tally[verdict]) for verdict in verdicts)])
        show(["Tables", "Count", *verdicts], rows)
        expected = ("located",) if kinds is SLIPS else ("nothing", "too few")
        print(*(f"{case}: {verdict}" for case, verdict in found.items() if verdict not in expected), sep="\n")


if __name__ == "__main__":
    main()
