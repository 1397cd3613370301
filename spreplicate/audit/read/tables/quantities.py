"""The audit's names for the parts of a term, a parameter, an impact or a test."""

import math

from spreplicate.audit.read.blocks import Found
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.tables.values import Parts
from spreplicate.audit.read.vocabulary import PARAMETERS, PURPOSES

OF_A_TERM = ("coef", "se", "t", "z", "p", "chi2", "ci_low", "ci_high", "vif", "tolerance", "std_coef")
_ALL_PARTS = ("se", "z", "p", "ci_low", "ci_high")
# The parts of each parameter that the audit computes
_PARAMETER_PARTS = {
    **dict.fromkeys(("sigma_eps", "sigma_mu"), ("se", "ci_low", "ci_high")),
    **dict.fromkeys(("theta", "phi", "sigma2_mu"), ("se", "z", "p")),
    **dict.fromkeys(("sigma2", "logit_theta", "log_phi"), _ALL_PARTS),
}
_OF_MORAN = {"z": "moran_z", "expectation": "moran_expectation", "variance": "moran_variance", "sd": "moran_sd"}
# A printed p-value is taken to be that of a deviate if it is this near, which allows for two printed decimals.
SAME_P = 0.01


def term_readings(label: str, parts: Parts, impact: str | None = None) -> list[Found]:
    """The numbers of a coefficient or of its impact. σ², θ and φ are quantities of the fit."""
    if impact:
        return _named(impact, _ALL_PARTS, label, parts)
    if parameter := PARAMETERS.get(label):
        return parameter_readings(parameter, parts)
    return [(part, label, cell) for part, cell in parts if part in OF_A_TERM]


def parameter_readings(parameter: str, parts: Parts) -> list[Found]:
    return _named(parameter, _PARAMETER_PARTS.get(parameter, ()), "", parts)


def _named(stem: str, computed: tuple[str, ...], term: str, parts: Parts) -> list[Found]:
    names = {"coef": stem, **{part: f"{stem}_{part}" for part in computed}}
    names |= {"t": names["z"]} if "z" in names else {}
    return [(names[part], term, cell) for part, cell in parts if part in names]


def readings_of_test(test: str, parts: Parts, is_deviate: bool = False) -> list[Found]:
    """`is_deviate` says that a Moran's I is known to be printed as its standard deviate."""
    names, cells = {"statistic": test, "chi2": test, "p": f"{test}_p"}, dict(parts)
    if test in PURPOSES.meanings:  # Only the p-values of such tests are alike.
        names = {"p": f"{test}_p"}
    elif test != "moran":
        names |= {"df2": f"{test}_df2", **dict.fromkeys(("df", "parameter", "moran_or_df"), f"{test}_df")}
    else:
        names |= {"moran_or_df": test, **_OF_MORAN}
        if "moran_or_df" in cells or is_deviate:
            names["statistic"] = "moran_z"
        elif "statistic" in cells and "z" not in cells:
            names["statistic"] = _moran_quantity(cells["statistic"], cells.get("p"))
        if "df" in cells and cells["df"].text == "1":  # spatdiag fills this column even for a normal deviate.
            cells["df"].line.skip(cells["df"].start, cells["df"].end)
    return [(names[part], "", cell) for part, cell in parts if part in names]


def _moran_quantity(value: Cell, pvalue: Cell | None) -> str:
    """Authors print I, or its standard deviate, under one name. I stays within 1, and only the deviate gives the p."""
    two_sided = math.erfc(abs(value.value) / math.sqrt(2))
    gives_p = pvalue is not None and min(abs(two_sided - pvalue.value), abs(two_sided / 2 - pvalue.value)) < SAME_P
    return "moran_z" if abs(value.value) > 1 or gives_p else "moran"
