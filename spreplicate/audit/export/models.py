"""One model of a study as a part of the script, and what each number that it prints is to us."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from spreplicate.audit.compute.frozen import FrozenMap, frozen, thawed
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.quantities.columns import expression_of
from spreplicate.audit.compute.recipe import Recipe, Reporting
from spreplicate.audit.compute.variant import Cell, shown_setting
from spreplicate.audit.export import numbers
from spreplicate.audit.export.equations import Equation
from spreplicate.audit.export.variables import Variables
from spreplicate.design.core import Design
from spreplicate.design.formula import Formula
from spreplicate.models.by_name import defaults_of
from spreplicate.rcode.calls import r_fit
from spreplicate.rcode.fits import NoCall, Request, RFit
from spreplicate.rcode.text import call, comment
from spreplicate.registry import is_system
from spreplicate.results.estimates import Estimates
from spreplicate.results.system import SystemFit

# spatialreg's own limit for dense algebra
LARGE = 1500
# These shape the regressors, and so are written into R's formula.
_OF_DESIGN = ("durbin", "levels", "regimes")
_NAMING_COLUMNS = ("endog", "instruments", "case_weights", "cluster", "hac_coordinates")
# These say how we search, and not which model it is.
_OF_SEARCH = ("stopped_at", "exact_traces", "lambda_start", "max_iter")
_OF_TESTS = (
    "alternative",
    "moran_method",
    "studentised",
    "reset_powers",
    "local_method",
    "local_alternative",
    "local_divisor",
)
_LAG_NAMES = ("rho", "Rho", "Rho_Wy", "Wy")


def bare(recipe: Recipe) -> Recipe:
    """Without what belongs to the author's program: its code, its noise, and its ways of reporting."""
    options = {key: value for key, value in recipe.model.options.items() if key not in _OF_SEARCH}
    tests = {key: getattr(recipe.reporting, key) for key in _OF_TESTS}
    sample = replace(recipe.sample, rounded=False, redraw=None, jitter=None, counts_islands=False)
    return Recipe(recipe.name, sample, replace(recipe.model, options=FrozenMap(options)), Reporting(**tests))


def is_of_two_parts(quantity: str) -> bool:
    return quantity.startswith(("lee", "moran_bivariate", "moran_rates", "join_count", "local_", "correlogram"))


def designs_of(fit: Estimates) -> dict[str, Design]:
    """By equation. A single one has no name."""
    return {name: own.design for name, own in fit.equations.items()} if isinstance(fit, SystemFit) else {"": fit.design}


@dataclass(eq=False)
class Model:
    """`twin` is the recipe under which we give the numbers that R prints."""

    twin: Recipe
    fit: RFit | None = None
    # The study's settings for which R's function has no counterpart
    left_out: Sequence[str] = ()
    # Our term for each of R's
    terms: dict[str, str] = field(default_factory=dict)
    offered: list[numbers.Line] = field(default_factory=list)
    df: str | None = None
    # What is filled in as the script is put together
    number: int = 0
    title: str = ""
    printed: dict[str, None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        # The likelihood tells whose search went further, where R and we disagree.
        self.printed |= dict.fromkeys(
            line.code for line in self.offered if {"loglik", "uncorrected_rho"} & {*line.quantities}
        )

    def print_too(self, cell: Cell, variables: Variables, table: pd.DataFrame) -> None:
        """Add the line that gives a number, if R has one. Its term is a column of the table, or the fit's."""
        (quantity, term), sample = cell, self.twin.sample
        lines = self.offered if not term or quantity in ("direct", "indirect", "total") else []
        if is_of_two_parts(quantity) and sample.weights and not sample.time:
            lines = self._of_two_parts(quantity, term, variables)
        elif term and any(quantity in line.quantities for line in numbers.of_column("", "", "x", self.twin.reporting)):
            expression = expression_of(table, term)
            self.terms[name := variables.of_expression(expression)] = term
            is_spatial = bool(sample.weights) and not sample.time
            whole = variables.in_whole_table(expression)
            lines = numbers.of_column(name, whole, f"data${name}" if is_spatial else None, self.twin.reporting)
        self.printed |= dict.fromkeys(line.code for line in lines if quantity in line.quantities)

    def _of_two_parts(self, quantity: str, term: str, variables: Variables) -> list[numbers.Line]:
        """The term is a column, and then a second one, a unit, an order or two categories."""
        name, _, rest = term.partition(":")
        # The label is ours, since a term may hold a tab or a line break.
        label = next((own for own, known in self.terms.items() if known == term), f"term{len(self.terms) + 1}")
        self.terms[label] = term
        if quantity.startswith("join_count"):
            return numbers.of_joins(label, variables.source(name, as_text=True), rest)
        if quantity.startswith(("local_", "correlogram")):
            return numbers.of_row(label, variables.source(name), rest, self.twin.reporting)
        return numbers.of_pair(label, variables.source(name), variables.source(rest))

    def lines(self) -> list[str]:
        if self.fit is None:
            return list(self.printed)
        notes = [f"R's function has no counterpart of {', '.join(self.left_out)}."] * bool(self.left_out)
        notes += ["This package calls the lag's parameter lambda, and the error's rho."] * self.fit.swaps_greek
        estimates = call("show_estimates", self.fit.estimates, self.fit.errors, *filter(None, [self.df]))
        return [*map(comment, notes), *self.fit.code, estimates, *self.printed]


def model_of(recipe: Recipe, lab: Lab, variables: Variables) -> Model:
    """`recipe` is bare."""
    of_weights = numbers.of_weights() if recipe.sample.weights else []
    if recipe.model.estimator == "describe":
        return Model(recipe, offered=of_weights)
    if recipe.model.stage:
        raise NoCall("R's functions do not return the stages of a fit.")
    fit = lab.fit(recipe)
    if isinstance(fit, SystemFit) and recipe.is_panel:
        raise NoCall("No R function is known for a system of periods.")
    designs = designs_of(fit)
    effects = getattr(fit, "effects", "pooled")
    equations = [
        Equation(design, recipe, variables, effects, f"f{number}" if name else "f")
        for number, (name, design) in enumerate(designs.items(), 1)
    ]
    first, design = equations[0], fit.design
    request = Request(
        recipe.model.estimator,
        _in_r_spelling(recipe, first, variables),
        [equation.formula for equation in equations],
        durbin=first.durbin,
        is_panel=recipe.is_panel,
        is_unbalanced=design.unbalanced is not None,
        units=design.y.shape[1],
        has_m=design.error_weights is not None,
        is_large=design.y.shape[1] > LARGE and design.weights is not None and design.is_row_standardised,
    )
    mapped = r_fit(request)
    mapped = replace(mapped, code=[*(line for equation in equations for line in equation.preparation), *mapped.code])
    options = {key: frozen(value) for key, value in mapped.options.items()}
    # Options that name columns go back to our spelling.
    own = (*_OF_DESIGN, *(key for key in _NAMING_COLUMNS if key in options and not is_system(recipe.model.estimator)))
    options |= {key: value for key, value in recipe.model.options.items() if key in own}
    twin = replace(recipe, model=replace(recipe.model, options=FrozenMap(options), rho_from=None))
    about = numbers.Fitted(
        mapped.function,
        is_spatial=design.weights is not None and not recipe.is_panel and not mapped.rough_errors,
        is_row_standardised=design.weights is not None and design.w.style == "W" and not design.w.islands,
        is_unbalanced=design.unbalanced is not None,
        has_constant=bool(design.constants),
        has_regimes=design.regimes is not None,
        with_impacts=first.formula if first.names and (first.durbin or not design.lagged) else None,
        pooled_formula=first.pooled,
        options=dict(mapped.options),
    )
    is_whole = design.weights is not None and design.w.n == lab.weights(recipe).n
    return Model(
        twin,
        mapped,
        _left_out(recipe, twin),
        _terms(dict(zip(designs, equations, strict=True)), mapped),
        numbers.of_fit(about, recipe.reporting) + (of_weights if is_whole else []),
        df=_degrees_of_freedom(lab.fit(twin), mapped),
    )


def _in_r_spelling(recipe: Recipe, equation: Equation, variables: Variables) -> dict[str, Any]:
    options = {key: thawed(value) for key, value in recipe.model.options.items()}

    def listed(key: str) -> list[str]:
        return [options[key]] if isinstance(options[key], str) else list(options[key])

    if options.get("endog"):
        names = equation.names | equation.lags
        options["endog"] = [own for name, own in names.items() if name.removeprefix("lag.") in listed("endog")]
    for key in (key for key in ("case_weights", "cluster") if options.get(key)):
        options[key] = variables.named(options[key], variables.source(options[key], as_text=key == "cluster"))
    if options.get("hac_coordinates"):
        options["hac_coordinates"] = [
            variables.named(name, variables.source(name)) for name in listed("hac_coordinates")
        ]
    if options.get("instruments") and not is_system(recipe.model.estimator):
        factors = Formula.parse(f"_response_ ~ {' + '.join(listed('instruments'))}").factors
        options["instruments"] = [variables.of_expression(factor) for factor in factors.values()]
    return options


def _left_out(recipe: Recipe, twin: Recipe) -> list[str]:
    defaults = defaults_of(recipe.model.estimator)
    stated = {key: thawed(value) for key, value in recipe.model.options.items() if key in defaults}
    in_r = {key: thawed(value) for key, value in twin.model.options.items()}
    if in_r.get("demean_first"):  # Only this option's default is another estimator than R's.
        stated.setdefault("demean_first", False)
    found = [
        f"{key} = {shown_setting(value)}" if isinstance(value, str | bool | list | tuple) else key
        for key, value in stated.items()
        if frozen(value) != frozen(in_r.get(key, defaults[key]))
    ]
    return found + ["rho_from"] * bool(recipe.model.rho_from)


def _terms(equations: dict[str, Equation], mapped: RFit) -> dict[str, str]:
    terms: dict[str, str] = {}
    for number, (name, equation) in enumerate(equations.items(), 1):
        spatial = {"lambda": "rho", "rho": "lambda"} if mapped.swaps_greek else dict.fromkeys(_LAG_NAMES, "rho")
        own = {name: name for name in ("lambda", "alpha", "psi", "tau", "eta")}
        own |= {**spatial, "(Intercept)": "Intercept", "X.Intercept.": "Intercept"}
        own |= {label: term for term, label in (equation.names | equation.lags).items()}
        own |= {label.replace("lag.", "lag_", 1): term for term, label in equation.lags.items() if equation.durbin}
        form = {"systemfit": "eq{number}_{label}", "spsurml": "{label}_{number}"}.get(mapped.function, "{label}")
        terms |= {form.format(number=number, label=label): f"{name}:{term}".lstrip(":") for label, term in own.items()}
    return terms


def _degrees_of_freedom(twin: Estimates, mapped: RFit) -> str | None:
    """R code, or None where p-values are from the normal distribution."""
    if twin.df_resid is None:
        return None
    return "df.residual(fit)" if mapped.function in ("lm", "plm") else f"nrow(data) - length({mapped.estimates})"
