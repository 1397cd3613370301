"""Small studies for the audit's tests."""

import csv
import shutil
from pathlib import Path

from spreplicate.audit import audit
from tests.support import CRIME, STUDIES

COLUMBUS = STUDIES / "harviani2008"


def write_study(
    folder, rows, *, estimator="sar", formula=CRIME, top="", model="", data=None, weights=None, id="POLYID"
):
    """`rows` maps (quantity, term) to the printed text, or lists (quantity, term, text)."""
    rows = [(*cell, text) for cell, text in rows.items()] if isinstance(rows, dict) else rows
    with (folder / "claims.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("model", "quantity", "term", "printed"), *(("m", *row) for row in rows)])
    data, weights = Path(data or COLUMBUS / "columbus.csv"), Path(weights or COLUMBUS / "queen.gal")
    for file in (data, weights):
        if file.is_absolute():
            shutil.copy(file, folder)
    (folder / "study.toml").write_text(
        f"schema = 1\nclaims = 'claims.csv'\n{top}\n[data]\nfile = '{data.name}'\nid = '{id}'\n"
        f"[weights]\nfile = '{weights.name}'\n[models.m]\nestimator = '{estimator}'\nformula = '{formula}'\n{model}\n",
        encoding="utf-8",
    )
    return folder


def audited(folder, rows, **study):
    return audit(write_study(folder, rows, **study)).studies[0]


def table_of(fit, digits=".5f", columns=("coef", "se", "z")):
    values = {"coef": fit.params, "se": fit.bse, "z": fit.tvalues, "p": fit.pvalues}
    return {(name, term): format(value, digits) for name in columns for term, value in values[name].items()}


def verdicts(study):
    return {result.claim.cell: result.verdict for result in study.claims}


def not_right(study):
    return {cell: verdict for cell, verdict in verdicts(study).items() if verdict not in ("match", "close")}


def result_of(study, quantity, term=""):
    return next(result for result in study.claims if result.claim.cell == (quantity, term))
