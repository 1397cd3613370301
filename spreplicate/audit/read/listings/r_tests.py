"""R's tests: the blocks of spdep, spatialreg, lmtest, nortest, tseries, plm and splm, and anova() of spatial fits."""

import re
from dataclasses import replace

from spreplicate.audit.read.blocks import Block, Found, Log
from spreplicate.audit.read.listings.r_models import wrapped_vector
from spreplicate.audit.read.listings.r_subjects import SYSTEM_TESTS, RTest, attach_test
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.tables.reader import results_under
from spreplicate.audit.read.vocabulary import TESTS, Labels, key

_TITLES = Labels(
    {
        "lagrange": "(raosscoreakalagrangemultiplier|lagrangemultiplier)diagnostics(for.*)?"
        "|raosscoretestspatialdurbindiagnostics",
        "regression_moran": "globalmorans?i(forregressionresiduals)?",
        "moran": "morans?itestunder(randomisation|normality)",
        "moran_by_permutation": "montecarlosimulationofmorans?i",
        "moran_exact": "globalmorans?istatisticwithexactpvalue",
        "moran_saddlepoint": "saddlepointapproximationforglobalmorans?i.*",
        "geary": "gearyctestunder(randomisation|normality)",
        "geary_by_permutation": "montecarlosimulationofgearyc",
        "getis_ord": "getisordglobalgstatistic",
        "lee": "leeslstatisticrandomisation",
        "lee_by_permutation": "montecarlosimulationofleesl",
        "moran_rates_by_permutation": "montecarlosimulationofempiricalbayesindexmeansubtracted",
        "join_count": "joincounttestundernonfreesampling",
        "anderson_darling": "andersondarlingnormalitytest",
        "reset": "resettest",
        "pesaran_cd": "pesarancdtestforcrosssectionaldependenceinpanels",
        "pesaran_cd_local": "pesarancdtestforlocalcrosssectionaldependenceinpanels",
        "wooldridge": "wooldridgestestforserialcorrelationinfepanels",
        "wooldridge_difference": "wooldridgesfirstdifferencetestforserialcorrelationinpanels",
        "bsjk_joint": "baltagisongjungandkohjointtestj",
        "breusch_pagan": "(studentized)?breuschpagantest",
        "durbin_watson": "durbinwatsontest",
        "shapiro_wilk": "shapirowilknormalitytest",
        "lilliefors": "lillieforskolmogorovsmirnovnormalitytest",
        "ks": "(exact|asymptotic)?onesamplekolmogorovsmirnovtest",
        "jarque_bera": "jarquebera(normality)?test",
        "lr": "likelihoodratioforspatiallinearmodels|likelihoodratiodiagnosticsforspatialdependence",
        "wald": "walddiagnosticsforspatialdependence",
        "spatial_hausman": "spatialhausmantest(asymptotic|approximate)?",
        "hausman": "hausmantest(forspatialmodels)?",
        "effects_test": "ftestfor(individual|time|twoways)effects",
        "robust_lm_lag": "locallyrobustlmtestforspatiallagdependencesub.*",
        "robust_lm_error": "locallyrobustlmtestforspatialerrordependencesub.*",
        "lm_lag": "lmtestforspatiallagdependence",
        "lm_error": "lmtestforspatialerrordependence",
        "lm_effects": "lagrangemultipliertestbreuschpagan(forbalancedpanels)?",
        "bsk_lm_mu": "baltagisongandkohs?lm1marginaltest",
        "honda": "lagrangemultipliertesthonda(forbalancedpanels)?",
        "bsk_lm_lambda": "baltagisongandkohs?lm2marginaltest",
        "bsk_lm_joint": "baltagisongandkohlmhonesidedjointtest",
        "bsk_clm_lambda": "baltagisongandkohlmlambdaconditionallmtest.*",
        "bsk_clm_mu": "baltagisongandkohlmmuconditionallmtest.*",
    }
)
# splm tells its standardised tests by the statistic's name.
_STANDARDISED = {"SLM1": "bsk_slm_mu", "SLM2": "bsk_slm_lambda"}
_ESTIMATES = re.compile(
    r"(?:(?:Observed )?Moran(?:'s)? I|Geary C|Global G|Lee's L|Same colour)(?: statistic)?(?: Expectation|$)"
)
# These print a standard deviate, and their statistic among the "sample estimates".
_BY_DEVIATE = ("moran", "moran_exact", "moran_saddlepoint", "geary", "getis_ord", "lee", "join_count")
# A test against N(0, 1) itself, and one with other regressors for the variance, are not the tests that we compute.
_OTHER_FORMS = re.compile(r"(?:\w+::)?(?:ks\.test\(.*[\"']?pnorm[\"']?\)$|bptest\([^,]+, ?(?:varformula ?= ?)?~)")
# From a test's title to its statistic there are at most this many lines.
MAX_PREAMBLE = 16


def read(log: Log, at: int) -> int:
    title = log.words(at)
    if re.fullmatch(r"Model df AIC logLik(?: Test L\.Ratio p-value)?", title):
        return _anova(log, at)
    kind = None if title.endswith(":") else _TITLES.get(title) or SYSTEM_TESTS.get(title)
    if kind is None:
        return _untitled(log, at) or _unknown_test(log, at)
    for position in range(at + 1, min(at + MAX_PREAMBLE, len(log.lines))):
        line = log.lines[position]
        test = RTest(kind, title, " ".join(filter(None, map(log.words, range(at + 1, position)))))
        if kind == "lagrange" and line.words.endswith("p.value"):
            results, end = results_under(log, position)
            readings = [reading for result in results for reading in result.readings]
        elif re.search(r"(?:^|, )(?:p-value|df\d?) ?[=<]| = [-\d.e+]+,(?: p-value| df)?$|deviate(?: =)?$", line.words):
            readings, end = _statistic(log, position, test)
        elif _TITLES.get(line.words) or line.words.startswith("> "):
            return 0
        else:
            continue
        for above in log.lines[at:position]:
            above.skip()
        log.close()
        if readings:
            _note_settings(attach_test(log, test, readings), test, " ".join(map(log.words, range(position, end))))
        return end - at
    return 0


def _untitled(log: Log, at: int) -> int:
    """A statistic's line, pasted without its title, where its name can only be that test's."""
    name = re.match(r"(R?LM(?:err|lag)|(?:adj)?RS(?:err|lag)|SARMA) = [^,]+, df = ", log.words(at))
    if name is None:
        return 0
    test = RTest("lagrange", "", "")
    readings, end = _statistic(log, at, test)
    log.close()
    if readings:
        attach_test(log, test, readings)
    return end - at


def _unknown_test(log: Log, at: int) -> int:
    """The numbers of a test that we do not know must not be taken for anything else."""
    if not log.words(at).startswith("data: "):
        return 0
    last = next((i for i in range(at + 1, at + 6) if re.search(r"p-value ?[=<]", log.words(i))), None)
    if last is None:
        return 0
    log.close()
    return last + 1 - at


def _pairs(log: Log, at: int) -> tuple[list[tuple[str, Cell]], int]:
    """The "name = number" pairs of a statistic's line, which R wraps anywhere if it is too long, and the next line."""
    pairs, label = [], ""
    for position in range(at, min(at + 3, len(log.lines))):
        line, start = log.lines[position], 0
        for cell in line.numbers if line.words != "…" else ():
            label, start = f"{label} {line.text[start : cell.start]}".strip(" ,"), cell.end
            if label.endswith("<"):
                pairs.append((label[:-1].strip(), replace(cell, text=f"< {cell.text}")))
            elif label.endswith("=") or cell.text[0] in "<>":
                pairs.append((label.strip(" ="), cell))
            else:
                continue
            label = ""
        label += f" {line.text[start:]}"
        if any(key(name) == "pvalue" for name, _ in pairs):
            return pairs, position + 1
    return [], at + 1


def _statistic(log: Log, at: int, test: RTest) -> tuple[list[Found], int]:
    pairs, end = _pairs(log, at)
    if not pairs:
        return [], end
    name = TESTS.get(pairs[0][0]) if test.kind == "lagrange" else test.kind.removeprefix("regression_")
    name = _STANDARDISED.get(pairs[0][0], name)
    if name is None or (name == "lr" and pairs[0][1].value < 0) or _OTHER_FORMS.match(log.command):
        return [], end
    if name == "wooldridge_difference" and "original errors" not in log.words(end):  # Its default has another null.
        return [], end
    if name.endswith("_by_permutation"):  # Its p-value depends on the draws.
        return [(name.removesuffix("_by_permutation"), "", pairs[0][1])], end
    readings = [(f"{name}_z" if name in _BY_DEVIATE else name, "", pairs[0][1])]
    for label, cell in pairs[1:]:
        if part := {"df": "df", "df1": "df", "df2": "df2", "pvalue": "p"}.get(key(label)):
            readings.append((f"{name}_{part}", "", cell))
    readings, end = _with_estimates(log, end, name, readings)
    category = pairs[0][0].partition(" for ")[2] if name == "join_count" else ""
    return [(quantity, f"{category}:{category}" if category else term, cell) for quantity, term, cell in readings], end


def _with_estimates(log: Log, at: int, name: str, readings: list[Found]) -> tuple[list[Found], int]:
    """Adds the "sample estimates" that follow a statistic."""
    end = at
    for position in range(at, min(at + 6, len(log.lines) - 1)):
        words = log.words(position)
        if words.startswith("alternative hypothesis"):
            log.lines[position].skip()
            end = position + 1
        elif _ESTIMATES.match(words):
            is_alone = name == "moran_saddlepoint"
            names, cells, end = wrapped_vector(log, position, 1 if is_alone else 3)
            has_moments = names.endswith("Expectation Variance")
            quantities = [name, f"{name}_expectation", f"{name}_variance"] * has_moments or [name] * is_alone
            return readings + [(quantity, "", cell) for quantity, cell in zip(quantities, cells, strict=False)], end
        elif name == "moran_exact" and re.fullmatch(r"\[1\] \S+", words):
            log.lines[position].skip(0, log.lines[position].numbers[0].end)
            return [*readings, (name, "", log.lines[position].numbers[-1])], position + 1
        elif words.startswith("Log likelihood of") and name == "lr":
            names, cells, end = wrapped_vector(log, position, 2)
            return _with_models(log, names, cells, readings), end
        elif words in ("rho", "lambda") and name == "wald":
            _, cells, end = wrapped_vector(log, position, 1)
            return readings + [("coef", words, cell) for cell in cells], end
        elif words and words != "sample estimates:":
            break
    return readings, end


def _with_models(log: Log, heading: str, cells: list[Cell], readings: list[Found]) -> list[Found]:
    """A likelihood ratio names its two fits. The test is the first's, and its term is the second."""
    names = [name.strip() for name in heading.split("Log likelihood of")[1:]]
    if len(names) == len(cells) == 2 and not any(" " in name for name in names):
        log.attach([("loglik", "", cells[1])], (), names[1])
        log.attach([("loglik", "", cells[0]), *((name, names[1], cell) for name, _, cell in readings)], (), names[0])
        return []
    is_against_least_squares = len(cells) == 2 and names[1:] == ["OLS fit y"]
    return [*readings, ("loglik", "", cells[0])] if is_against_least_squares else []


def _note_settings(block: Block, test: RTest, text: str) -> None:
    if test.kind == "breusch_pagan" and "studentized" not in test.title:
        block.settings["studentised"] = False
    if test.kind in ("moran", "geary"):
        block.settings["moran_method"] = "normality" if "normality" in test.title else "randomisation"
    if test.kind.endswith("moran") and (sided := re.search(r"alternative hypothesis: (two.sided|less)", text)):
        block.settings["alternative"] = sided[1].replace(".", "-")


def _anova(log: Log, at: int) -> int:
    """Each row is a model, and its likelihood ratio is against the row before."""
    end, previous = at + 1, ""
    log.close()
    while end < len(log.lines) and len(cells := log.lines[end].numbers) in (4, 5, 7, 8):
        name = log.words(end).split()[0]
        readings = [
            (quantity, "", cell) for quantity, cell in zip(("n_params", "aic", "loglik"), cells[1:], strict=False)
        ]
        if len(cells) > 5 and previous:
            readings += [("lr", previous, cells[-2]), ("lr_p", previous, cells[-1])]
        log.lines[end].skip()
        log.attach(readings, (), name)
        end, previous = end + 1, name
    return end - at
