"""The summaries of plm and splm."""

import re

from spreplicate.audit.read.blocks import Block, Dialect, Log
from spreplicate.audit.read.listings.r_models import argument, swap_greek
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.vocabulary import Labels

_EFFECTS = {"individual": "unit", "time": "time", "twoways": "twoway"}


def _read_effects(block: Block) -> None:
    if argument(block.call, "model") in ("within", None) and block.settings.get("effects", "unit") == "unit":
        effect = argument(block.call, "effect")
        if effect in _EFFECTS or (effect is None and "model" in block.call):
            block.settings["effects"] = _EFFECTS[effect or "individual"]


def _finish_splm(block: Block) -> None:
    swap_greek(block)
    _read_effects(block)
    has_lag, has_error = "rho" in block.terms, "lambda" in block.terms
    if "spgm" in block.call:
        _describe_moments(block, has_lag, has_error)
    elif block.estimator == "other":
        return
    elif has_lag or has_error:
        block.estimator = "sac" if has_lag and has_error else "sar" if has_lag else "sem"
    elif block.has_slopes and block.call:
        block.estimator = "ols"


def _describe_moments(block: Block, has_lag: bool, has_error: bool) -> None:
    call, method = block.call, argument(block.call, "method")
    estimators = {(True, False): "s2sls", (False, True): "gm_error", (True, True): "gs2sls"}
    is_other = re.search(r"\b(endog|listw2) ?=", call) or (method == "b2sls" and not has_error)
    block.estimator = "other" if is_other else estimators.get((has_lag, has_error), "other")
    is_random = argument(call, "model") == "random" and (has_error or method in ("g2sls", "ec2sls"))
    block.settings["effects"] = "random" if is_random else "unit"
    if is_random and not has_error:
        block.settings["method"] = method
    elif is_random and argument(call, "moments") in ("weights", "fullweights"):
        block.settings["moments"] = argument(call, "moments")


def _finish_plm(block: Block) -> None:
    """plm's R² is that of the transformed data, which with fixed effects is the within R²."""
    if block.settings.get("effects") in _EFFECTS.values():
        block.requantify("r2", "r2_within")


SPLM = Dialect("splm", finish=_finish_splm)
PLM = Dialect("plm", Labels({"theta": "theta"}), _finish_plm)

_SPLM_TITLE = re.compile(
    r"Spatial panel (?:fixed|random|pool)|ML panel with|Spatial .{4,30} model \(GM est|Spatial \w+2sls model", re.I
)
_PLM_TITLE = re.compile(
    r"(?:Oneway \((individual|time)\) effect|(Twoways) effects) (Within|Random Effect|\w+)|Pooling Model$"
)
_SENTENCES = Sentences(
    {
        r"Balanced Panel: n = @, T = @, N = @": "units periods n",
        r"Unbalanced Panel: n = @,": "units",
        r"^ Chisq: # on # DF, p-value: #": "wald_slopes wald_slopes_df wald_slopes_p",
    }
)
_OF_MOMENTS = {"rho": "coef", "sigma^2_v": "sigma2", "sigma^2_1": "sigma2_one", "theta": "theta"}
_COMPONENTS = {
    "idiosyncratic": ("sigma2_eps", "sigma_eps", "noise_share"),
    "individual": ("sigma2_mu", "sigma_mu", "effects_share"),
}


def read(log: Log, at: int) -> int:
    words = log.words(at)
    if _SPLM_TITLE.match(words):
        block = log.open(SPLM, "other" if "GM" in words else None)
        if re.search(r"AR\(1\)|serial", words):
            block.settings["serial"] = True
        if re.search(r"random effects|\bRE\b", words):
            block.settings["effects"] = "random"
        elif words.startswith("ML panel") or "pool" in words:
            block.settings["effects"] = "pooled"
        if "KKP" in words:
            block.settings["error_form"] = "kkp"
        log.lines[at].skip()
        return 1
    if title := _PLM_TITLE.match(words):
        effect = _EFFECTS[(title[1] or title[2] or "individual").lower()]
        kinds = {None: "pooled", "Within": effect, "Random Effect": "random" if effect == "unit" else None}
        block = log.open(PLM, "ols" if kinds.get(title[3]) else "other")
        block.settings |= {"effects": kinds[title[3]]} if kinds.get(title[3]) else {}
        return 1
    return _within(log, at, log.current)


def _within(log: Log, at: int, block: Block | None) -> int:
    words = log.words(at)
    if re.match(r"(Call: ?)?(splm::)?(spml|spreml|spgm|spfeml)\(", words) or (
        words == "Call:" and re.match(r"(splm::)?(spml|spreml|spgm|spfeml)\(", log.words(at + 1))
    ):
        if not (block and block.dialect is SPLM and not block.entries):
            log.open(SPLM)
    elif words == "Spatial autoregressive coefficient:" and log.words(at + 2).startswith("rho "):
        return 0  # Other packages copy splm's layout, and keep the usual letters.
    elif words in ("Spatial autoregressive coefficient:", "Spatial error parameter:", "Error variance parameters:"):
        if block is None or block.has_slopes:
            log.open(SPLM)
        elif block.dialect.name in ("", "r") and not block.call:
            block.dialect = SPLM
    elif block and words == "Estimated spatial coefficient, variance components and theta:":
        return _moment_estimates(log, at)
    elif block and block.dialect is PLM:
        row = row_of(log.lines[at])
        if row.label in _COMPONENTS and len(row.cells) == 3 and not block.terms:
            for quantity, cell in zip(_COMPONENTS[row.label], row.cells, strict=True):
                log.model().add(quantity, "", cell)
            return 1
        _SENTENCES.read(log, at)
    return 0


def _moment_estimates(log: Log, at: int) -> int:
    """spgm's column of estimates that have no standard error."""
    end = at + 2
    while (name := log.words(end).partition(" ")[0]) in _OF_MOMENTS and (cells := log.lines[end].numbers):
        log.lines[end].skip(0, cells[-1].start)
        log.model().add(_OF_MOMENTS[name], "rho" if name == "rho" else "", cells[-1])
        end += 1
    return end - at
