"""A model's formula in R. R codes its factors and interactions, and drops what it finds aliased, by itself."""

from functools import partial
from itertools import product

from spreplicate.audit.compute.recipe import LIKELIHOOD, Recipe
from spreplicate.audit.export.variables import BETWEEN_FACTORS, Variables, level_labels
from spreplicate.design.core import Design
from spreplicate.design.formula import Formula
from spreplicate.rcode.fits import FIXED_BY, NoCall
from spreplicate.rcode.instruments import COLLINEAR_INSTRUMENTS
from spreplicate.rcode.text import Code, call
from spreplicate.registry import is_linear

_INSTRUMENTED = ("s2sls", "gs2sls")
# A regressor as the factors whose product it is: each one's level, or None for a number
Parts = dict[str, object]


class Equation:
    """`formula` is R code, which may need the statements of `preparation` to be run first.

    `names` and `lags` give R's name for each of our terms. They only say what to compare, and shape no regressor.
    """

    def __init__(self, design: Design, recipe: Recipe, variables: Variables, effects: str, target: str) -> None:
        formula, fixed_by = design.formula, FIXED_BY.get(effects, ())
        response = variables.of_expression(formula.response)
        parts = _parts_of_regressors(formula)
        terms = _terms_with_margins(formula, parts)
        # R names an interaction's factors in the order in which the formula first has them.
        in_r = {factor: variables.of_factor(formula, factor) for term in terms for factor in term}
        self.names = {name: _column_name(formula, factors, in_r) for name, factors in parts.items()}
        lagged = {name: self.names.get(name) for name in design.lagged if f"lag.{name}" in design.names}
        self.lags = {f"lag.{name}": f"lag.{column}" for name, column in lagged.items()}
        self.durbin = self._durbin(design, recipe, list(lagged))
        is_coded = bool(formula.levels) or any(len(term) > 1 for term in terms)
        right = [":".join(in_r[factor] for factor in term) for term in terms]
        lagged_once_coded = []
        for name, column in () if self.durbin else lagged.items():
            if is_coded and column:
                lagged_once_coded.append(column)
            else:
                self.lags[f"lag.{name}"] = variables.lag_of(column)
                right.append(self.lags[f"lag.{name}"])
        if recipe.model.estimator == "ols_wy":
            self.lags["rho"] = variables.lag_of(response)
            right.append(self.lags["rho"])
        constants = design.regimes.constants if design.regimes else ()
        if constants and _needs_intercept(design, recipe.model.estimator, effects):
            self._name_constants_beside_intercept(constants, is_absorbed=bool(fixed_by))
        elif () not in formula.terms:
            right.insert(0, "0")
        self.formula = f"{response} ~ {' + '.join(right) or 1}"
        self.preparation: list[str] = []
        # The formula for a pooled fit, where that may keep columns which the effects absorb
        self.pooled: str | None = None
        if is_coded:
            self._code_in_r(target, lagged_once_coded, fixed_by)

    def _name_constants_beside_intercept(self, constants: tuple[str, ...], *, is_absorbed: bool) -> None:
        """R's intercept is the first regime's constant, and its others are differences from that.

        So are ours beside fixed effects. Otherwise ours are levels, and only the first can be compared.
        """
        if not is_absorbed:
            self.names = {name: column for name, column in self.names.items() if name not in constants}
            self.names[constants[0]] = "(Intercept)"

    def _code_in_r(self, target: str, lagged: list[str], fixed_by: tuple[str, ...]) -> None:
        """The formula becomes the variable `target`, which R makes from its own columns."""
        coded = partial(call, "coded", self.formula, lagged=lagged or None)
        self.formula, self.preparation = target, [f"{target} <- {coded(effects=fixed_by or None)}"]
        if fixed_by:
            self.pooled = coded()

    def _durbin(self, design: Design, recipe: Recipe, lagged: list[str]) -> bool | Code:
        """spatialreg lags regressors itself where its rule for the constant is surely ours."""
        estimator = recipe.model.estimator
        is_usual = not recipe.is_panel and design.has_intercept and bool(lagged) and "Intercept" not in lagged
        if is_usual and design.w.style == "W" and estimator in (*LIKELIHOOD, "slx", "robust", *_INSTRUMENTED):
            return len(lagged) == len(self.names) or Code(f"~ {' + '.join(self.names[name] for name in lagged)}")
        if lagged and estimator in _INSTRUMENTED:
            raise NoCall(COLLINEAR_INSTRUMENTS)
        return False


def _needs_intercept(design: Design, estimator: str, effects: str) -> bool:
    """Whether R must be given an intercept in the place of the first regime's constant.

    Without one, plm takes other variance components, and 2SLS lags every constant. Those lags are collinear with the
    constants themselves where the weights' rows have one sum.
    """
    if effects in FIXED_BY or (effects == "random" and is_linear(estimator)):
        return True
    return estimator in _INSTRUMENTED and not design.w.lags_the_constant


def _parts_of_regressors(formula: Formula) -> dict[str, Parts]:
    """For each regressor but the intercept, whether or not the fit has kept it."""
    found = {}
    for term, names in formula.coding.items():
        possible = _possible_regressors(formula, term)
        for name in names if term else ():
            if name not in possible:
                raise NoCall(f'The regressor "{name}" cannot be written in R.')
            found[name] = possible[name]
    return found


def _possible_regressors(formula: Formula, term: tuple[str, ...]) -> dict[str, Parts]:
    """Every name that a regressor of this term can have. formulaic may span a term by leaving a category out."""
    choices: list[list[tuple[str, Parts]]] = []
    for factor in term:
        if (levels := (formula.levels or {}).get(factor)) is None:
            choices.append([(factor, {factor: None})])
        else:
            dummies = [(f"{factor}[{mark}{level}]", {factor: level}) for mark in ("T.", "") for level in levels]
            choices.append([*dummies, ("", {})])
    possible = {}
    for chosen in product(*choices):
        name = ":".join(label for label, _ in chosen if label)
        possible[name] = {factor: level for _, part in chosen for factor, level in part.items()}
    return possible


def _terms_with_margins(formula: Formula, parts: dict[str, Parts]) -> list[tuple[str, ...]]:
    """Each term, after any of its margins through which we span it, so that R's coefficients mean what ours do.

    A term spans its margins, so they add nothing to the model.
    """
    terms = []
    for term, names in formula.coding.items():
        if term:
            terms += [*(tuple(parts[name]) for name in names), term]
    return list(dict.fromkeys(terms))


def _column_name(formula: Formula, parts: Parts, in_r: dict[str, str]) -> str:
    pieces = []
    for factor, variable in in_r.items():
        if factor in parts:
            levels = (formula.levels or {}).get(factor)
            pieces.append(variable + level_labels(levels)[levels.index(parts[factor])] if levels else variable)
    return BETWEEN_FACTORS.join(pieces)
