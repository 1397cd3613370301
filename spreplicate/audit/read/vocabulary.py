"""What authors and programs call each statistic, test and model, in English, Indonesian, Portuguese and Spanish.

A label is looked up whole, by its key, so that "Restricted log likelihood" is never taken for the log-likelihood.
"""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

_GREEK = {"ρ": "rho", "λ": "lambda", "σ": "sigma", "θ": "theta", "φ": "phi", "χ": "chi", "β": "beta", "α": "alpha"}
_SPELT_OUT = str.maketrans({**_GREEK, "\u0304": "bar"})


@lru_cache(maxsize=4096)
def key(label: str) -> str:
    """Lower-case letters and digits only: "Adj. R²" gives "adjr2"."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", label).casefold().translate(_SPELT_OUT))


class Vocabulary:
    """Meanings, each with a pattern for the keys of its labels. The first that fits is taken."""

    def __init__(self, patterns: Mapping[str, str]) -> None:
        self._meanings = list(patterns)
        self._pattern = re.compile("|".join(f"(?P<m{i}>{pattern})" for i, pattern in enumerate(patterns.values())))
        self.get = lru_cache(maxsize=1024)(self._look_up)

    def _look_up(self, label: str) -> str | None:
        found = self._pattern.fullmatch(key(label)) if len(label) <= 120 else None
        return self._meanings[int(found.lastgroup[1:])] if found and found.lastgroup else None


_R2 = "r(2|sq|sqr|squared?|quadrado|cuadrado|kuadrat)"
_ADJUSTED = "(adj|adjusted|ajustado|ajust|corregido|terkoreksi|disesuaikan)"
_VALUE = "(nilai|skor|valor|value)?"
_COUNT = "(n|no|num|number|jumlah|numero)(of|de)?"
STATISTICS = Vocabulary(
    {
        "adj_r2": f"{_VALUE}({_ADJUSTED}{_R2}|{_R2}{_ADJUSTED}|r2a|rbar(2|squared))",
        "r2": f"{_VALUE}(multiple)?{_R2}|koefisiendeterminasi(r2)?",
        "r2_within": f"{_R2}(within|w)|within{_R2}",
        "r2_between": f"{_R2}(between|b)|between{_R2}",
        "r2_overall": f"{_R2}(overall|o)|overall{_R2}",
        "corr2": f"corr(2|squared)|squaredcorr(elation)?|sqcorrelation|spatialpseudo{_R2}",
        "nagelkerke": f"nagelkerke(pseudo)?({_R2})?|(pseudo)?{_R2}nagelkerke",
        "pseudo_r2": f"pseudo{_R2}|r2p",
        "loglik": "ll|logl|lnl|loglik(elihood)?(value|function)?|log(da|de)?(verossimilhanca|verosimilitud)",
        "null_aic": "aic(forlm|linearmodel)",
        "aic": f"{_VALUE}aic(value|score|spatialmodel)?|akaike(inf|info|information)?(crit|criterion)?(aic)?"
        "|criterio(deinformac(ao|ion))?deakaike(aic)?",
        "bic": f"{_VALUE}(bic|sbc)|(schwarz|bayesian)(inf|info|information)?(crit|criterion)(sc|bic)?"
        "|(criteriode)?schwarz",
        "hq": "hannanquinn(criter|criterion)?|hqic",
        "n": f"n|nobs|({_COUNT})?(obs|observations?|observasi|observacoes|observaciones|pengamatan)n?|samplesize",
        "units": f"{_COUNT}(groups|units)",
        "periods": f"{_COUNT}periods|panellength",
        "n_params": "numberofparametersestimated|parameters",
        "df_resid": "dfresiduals?|residualdf",
        "sigma2_ml": "sigmasquareml",
        "sigma_ml": "seofregressionml",
        "sigma2": "sigma(2|sq|squared?)e?|residualvariance",
        "sigma": "sigma|seof(the)?regression|residual(std|standard)error|rootmse",
        "sse": "sse|rss|sumsquaredresid(uals?)?|residualsumofsquares|sumofsquared(residuals|errors)",
        "ss_total": "totalsumofsquares",
        "y_mean": "meandependentvar",
        "y_sd": "sddependentvar",
        "condition_number": "multicollinearityconditionnumber",
        "implied_rho": "impliedrho",
        "f_p": "probf(statistic)?",
    }
)

_LM = "(lm|ml|rs|lagrangemultipliers?|multiplicadorde?lagrange)(test)?(for|no)?(spatial)?"
_ROBUST = "robust[oa]?"
_LAG = "(lag|rho|sar|defasagem|rezago)"
_ERROR = "(err|error|erro|eror|galat|lambda|sem)"
_TESTS = {
    "robust_lm_lag_durbin": "robustlmlagsdm|sdmadjrslag",
    "robust_lm_wx": "robustlmwx|sdmadjrswx",
    "lm_wx": "lmtestforwx|sde?mrswx",
    "lm_durbin_error": "sdemjoint",
    "lm_durbin": "jointtestforsdm|sdmjoint",
    "robust_lm_lag": f"{_ROBUST}{_LAG}|({_ROBUST}|r|adj){_LM}{_LAG}|{_LM}({_ROBUST}{_LAG}|{_LAG}{_ROBUST})",
    "robust_lm_error": f"{_ROBUST}{_ERROR}|({_ROBUST}|r|adj){_LM}{_ERROR}|{_LM}({_ROBUST}{_ERROR}|{_ERROR}{_ROBUST})",
    "lm_lag": f"(sdm)?{_LM}{_LAG}",
    "lm_error": f"(sdem)?{_LM}{_ERROR}",
    "sarma": f"({_LM})?sarma",
    "lm_residual": "lmtestforresidualautocorrelation",
    "moran": "(indeks|indicede|ide)?morans?i?(test)?(error|errors|erro|(of|for|on|dos|de)?resid[a-z]*)?",
    "lr": "lr(test)?|likelihoodratio",
    "wald": "waldtestofspatialterms",
    "common_factor": "commonfactor(hypothesis)?",
    "koenker_bassett": "koenkerbass?ett?",
    "breusch_pagan": "(studentized)?breusc?hpagan(bp)?|bp",
    "white": "white",
    "jarque_bera": "jarquebera(jb)?|jb",
    "anderson_darling": "andersondarling",
    "reset": "(ramseys?)?reset",
    "pesaran_cd": "pesarans?cd",
    "shapiro_wilk": "shapirowilks?",
    "lilliefors": "lilliefors",
    "ks": "kolmogorovsmirnov",
    "durbin_watson": "durbinwatson|dw",
    "anselin_kelejian": "anselinkelejian",
    "sargan": "sargan",
    "spatial_hausman": "spatialhausman",
    "hausman": "hausman(specification)?",
    "bsk_lm_mu": "lmmarginalrelm1",
    "bsk_lm_lambda": "lmmarginalspatiallm2",
    "bsk_lm_joint": "lmjointlmj",
    "bsk_clm_mu": "lmconditionalre",
    "bsk_clm_lambda": "lmconditionalspatial",
    "f": "f(hitung)?",
}
TESTS = Vocabulary(
    {
        name: f"(uji|teste?(de)?|pruebade|statistik)?({pattern})(test)?(stat|statistics?|value)?"
        for name, pattern in _TESTS.items()
    }
)
# A table of a model's assumptions may name what is tested, and not the test.
PURPOSES = Vocabulary(
    {
        name: f"(uji|asumsi|ujiasumsi|test(of|for)?)?(non|no|tidakada)?({pattern})(of)?"
        "(residuals?|galat|sisaan|errors?|ragam|varians?i?|variance)*(test)?"
        for name, pattern in {
            "normality": "normalitas|kenormalan|normality|(ber)?distribusinormal",
            "homoskedasticity": "homogenitas|kehomogenan|homogeneity|(homo|hetero)s[ck]edasti(sitas|city)|identik",
            "independence": "auto[ck]or+ela(si|tion)|kebebasan|independen(si|ce)?",
        }.items()
    }
)
# Tests of a least-squares fit, wherever they are printed
LEAST_SQUARES_TESTS = {name for name in _TESTS if re.match("(robust_)?lm_", name) and name != "lm_residual"} | {"sarma"}

# Parameters that are printed among the coefficients, but are quantities of the fit
PARAMETERS = Vocabulary(
    {
        "sigma2": "sigma(2|sq|squared?)e?",
        "logit_theta": "lgttheta",
        "theta": "teta|theta",
        "phi": "phi",
        "log_phi": "lnphi",
        "sigma2_mu": "sig(ma)?2u",
    }
)
_INTERCEPT = "intercepto?|intersep|const(ant[ea]?)?|cons|konstanta?|c|b0|beta0"
_FILLER = "(spatial|spasial|espacial|parameter|coefficient|koefisien|coeff?|autoregressive|autocorrelation|term)*+"


def _spatial_parameter(letter: str, words: str) -> str:
    """Its usual letter or, since authors swap them, either letter beside a word for its kind of dependence."""
    either, word = f"((rho|lamb?da){_FILLER})+", f"({words}){_FILLER}"
    return f"{_FILLER}({word}{either}|{either}{word}|({letter}{_FILLER})+)"


TERMS = Vocabulary(
    {
        "Intercept": _INTERCEPT,
        # GeoDa's "Lag coeff. (Lambda)" is the error's.
        "lambda": _spatial_parameter("lamb?da", "error") + "|werror(term)?|spataut|lagcoeff?lambda",
        "rho": _spatial_parameter("rho", "lag|wy") + "|wdepvar",
    }
)
IMPACTS = Vocabulary(
    {
        kind: f"(average|lr|longrun|efek|dampak|pengaruh|efeitos?|efectos?|impactos?)?({pattern})(effects?|impacts?)?"
        for kind, pattern in {
            "direct": "direct|langsung|direc?tos?",
            "indirect": "indirect(or)?(spatial)?(spillover)?|(spatial)?spillover|ta?i?d?a?klangsung|indirec?tos?",
            "total": "total|totais|totales",
        }.items()
    }
)

# The first that occurs in a title is taken, so the narrower names come first. "other" is a method that we lack.
_ESTIMATORS = {
    "other": r"gwr|mgwr|logit|logistic|probit|poisson|tobit|car|sma|mess|bayesian|dynamic|quantile",
    "gs2sls": r"gs2sls|gstsls",
    "s2sls": r"s2sls|stsls|spatial two.stage",
    "sdem": r"sdem|durbin err?or",
    "sdm": r"sdm|durbin(?!.watson)",
    "sac": r"sac|sarar|sarma|gns|gsm|manski|general spatial|general nesting",
    "slx": r"slx|lag of x|lagged x",
    "sem": r"sem|(spatial|spasial) err?or|error model|erro espacial|error espacial|galat spasial",
    "sar": r"sar|slm|(spatial|spasial) (lag|autoregressive)|lag model|defasagem espacial|rezago espacial",
    "ols": r"ols|mqo|mco|mkt|least.squares|regresi (lini?e[ar]+|klasik|global|berganda)|linear (model|regression)",
}
_ESTIMATOR = re.compile(
    "|".join(rf"(?<![a-z])(?P<{name}>{pattern})(?![a-z])" for name, pattern in _ESTIMATORS.items()), re.I
)


_IMPACT = re.compile(
    r"\b(?:(?P<indirect>indirec?t(?:os?)?|ti?d?ak langsung)|(?P<direct>direc?t(?:os?)?|langsung)"
    r"|(?P<total>tota(?:l|is|les)))\b",
    re.I,
)
_EFFECT = re.compile(r"effect|impact|efek|dampak|efeito|efecto", re.I)
_ESTIMATES = re.compile(r"[ck]oef|paramet|spillover| and | dan | e | y ", re.I)


def estimator_named(title: str) -> str | None:
    """The one estimator that a title, a caption or an object's name speaks of."""
    named = {found.lastgroup for found in _ESTIMATOR.finditer(title)}
    return named.pop() if len(named) == 1 else None


def impact_named(title: str) -> str | None:
    """The one impact that a section or a caption is about."""
    if kind := IMPACTS.get(title):
        return kind
    named = {found.lastgroup for found in _IMPACT.finditer(title)}
    return named.pop() if len(named) == 1 and _EFFECT.search(title) and not _ESTIMATES.search(title) else None


def is_bare(title: str) -> bool:
    """Whether a title says no more than the estimator: "Model SAR" does not, and "SAR (rook)" does."""
    return bool(re.fullmatch("(modelo?|regresi|regression|berganda|spatial|spasial)*", key(_ESTIMATOR.sub("", title))))
