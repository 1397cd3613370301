"""Reading a recipe's table and weights, and fitting its model, each at most once."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from spreplicate.audit.compute.disturbed import jittered, redrawn, with_base_levels
from spreplicate.audit.compute.edits import edited_table, edited_weights, of_weights
from spreplicate.audit.compute.frozen import FrozenMap, thawed
from spreplicate.audit.compute.recipe import Recipe, Sample
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.rows import rows_in_use, rows_key, with_numbered_repeats
from spreplicate.design.core import Design, build_design
from spreplicate.errors import OptionError, SpreplicateError, check_choice
from spreplicate.models.by_name import defaults_of, fit_by_name, options_of
from spreplicate.models.checks import with_effects
from spreplicate.numerics.method import DENSE_LIMIT
from spreplicate.results.estimates import Estimates
from spreplicate.results.instrumental import InstrumentalFit
from spreplicate.tables.reading import read_table
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights

T = TypeVar("T")
# Exact traces cost about n² operations, a second or so at this size. Beyond it, probed ones get a bound.
EXACT_TRACES_LIMIT = 3500
_OF_DESIGN = ("durbin", "levels", "regimes")
# What outlasts a search: its inputs, and the plain numbers behind its bounds
_KEPT = ("table", "weights", "styled", "values")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, "")}


class Fitter:
    """`recipes` are the study's models as stated."""

    def __init__(self, folder: Path, recipes: Mapping[str, Recipe]) -> None:
        self.folder, self.recipes = folder, dict(recipes)
        self._done: dict[tuple[str, Hashable], Any] = {}

    def once(self, kind: str, key: Hashable, compute: Callable[[], T]) -> T:
        if (kind, key) not in self._done:
            try:
                self._done[kind, key] = compute()
            except SpreplicateError as error:
                self._done[kind, key] = error
        if isinstance(found := self._done[kind, key], SpreplicateError):
            raise found
        return found  # type: ignore[no-any-return]

    def forget_fits(self) -> None:
        """A search leaves hundreds of fits behind, which a large sample cannot afford to keep."""
        self._done = {key: value for key, value in self._done.items() if key[0] in _KEPT}

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """What is computed within the block is let go at its end, as for one of many edits."""
        before = len(self._done)
        try:
            yield
        finally:
            while len(self._done) > before:
                self._done.popitem()

    def whole_table(self, sample: Sample) -> pd.DataFrame:
        """Every row of the file, under the data's own ids."""
        if (file := sample.data) is None:
            raise OptionError('This needs data: add [data] with file = "...".')
        options = _given(
            decimal=sample.decimal, delimiter=sample.delimiter, encoding=sample.encoding, sheet=sample.sheet
        )
        if sample.keep_totals:
            options["keep_totals"] = True
        read = self.once("table", (file, FrozenMap(options)), lambda: read_table(self.folder / file, **options))
        source = (file, FrozenMap(options), sample.time)
        long = self.once("table", source, lambda: in_long_form(read, sample.time)[0])
        if not sample.number_repeats:
            return long
        return self.once("table", (source, sample.id), lambda: with_numbered_repeats(long, sample.id, sample.time))

    def rows(self, sample: Sample) -> pd.DataFrame:
        """The rows in use, under the weights' ids, before anything disturbs them."""
        return self.once("table", rows_key(sample), lambda: rows_in_use(self.whole_table(sample), sample))

    def rows_as_spelt(self, sample: Sample) -> pd.DataFrame:
        """The same rows under the data's own ids, which are those that `leave_out` takes."""
        return self.rows(replace(sample, spellings=Sample.spellings))

    def table(self, recipe: Recipe) -> pd.DataFrame:
        sample = recipe.sample
        table = self.rows(sample)
        if sample.jitter is None and sample.redraw is None and not sample.base_levels and not sample.edits:
            return table
        return self.once("disturbed", sample, lambda: _disturbed(table, sample))

    def weights(self, recipe: Recipe, file: str | None = None) -> Weights:
        """The recipe's weights or, given a file, those of that file under the recipe's settings."""
        sample = recipe.sample
        if (file := file or sample.weights) is None:
            raise OptionError('This needs weights: add [weights] with file = "...".')
        regions = Regions(self, sample, file)
        source: Hashable = regions.key
        given = self.once("weights", source, regions.weights)
        if file == sample.weights and (edits := of_weights(sample.edits)):
            source, whole = (source, edits), given
            given = self.once("edited", source, lambda: edited_weights(whole, edits))
        style = "Sn" if sample.style == "S" and sample.counts_islands else sample.style

        def styled() -> Weights:
            weights = given.with_style(style)
            return weights.transpose() if sample.transpose else weights

        return self.once("styled", (source, style, sample.transpose), styled)

    def row_options(self, recipe: Recipe) -> dict[str, Any]:
        sample = recipe.sample
        id = None if sample.match == "position" else sample.id
        return _given(id=id, time=sample.time, missing=sample.missing, islands=sample.islands)

    def fit(self, recipe: Recipe) -> Estimates:
        """The library's fit, before any variant adjusts it."""
        fit = self.once("fit", recipe.fitted, lambda: self._fit(recipe))
        if recipe.model.stage is None:
            return fit
        if not isinstance(fit, InstrumentalFit) or not fit.stages:
            raise OptionError("stage applies to gs2sls and gm_error.")
        return fit.stages[recipe.model.stage]  # type: ignore[no-any-return]

    def design(self, recipe: Recipe) -> Design:
        """The regressors that a single equation would be fitted to."""
        model = recipe.model
        formula = (model.formula or "") + {None: "", True: " + 1", False: " - 1"}[model.intercept]
        defaults = defaults_of(model.estimator)
        options = {key: thawed(model.options.get(key, defaults[key])) for key in _OF_DESIGN if key in defaults}
        weights = self.weights(recipe) if recipe.sample.weights else None
        error_weights = self.weights(recipe, model.m) if model.m and "m" in defaults else None
        options |= self.row_options(recipe)
        design = build_design(formula, self.table(recipe), weights, error_weights=error_weights, **options)
        design = with_effects(design, model.effects)
        return design if model.lag_constant else design.without("lag.Intercept")

    def _fit(self, recipe: Recipe) -> Estimates:
        model = recipe.model
        if model.estimator == "describe":
            raise OptionError(
                'estimator = "describe" fits no model. It offers the quantities of columns and of the weights.'
            )
        formula, offered = list(model.formulas) or model.formula, options_of(model.estimator)
        if model.intercept is not None and isinstance(formula, str):
            formula += " + 1" if model.intercept else " - 1"
        # A variant with another estimator drops the options that it does not have.
        options = {key: thawed(value) for key, value in model.options.items() if key in offered}
        weights = self.weights(recipe) if recipe.sample.weights else None
        if "exact_traces" in offered and weights is not None and DENSE_LIMIT < weights.n <= EXACT_TRACES_LIMIT:
            options.setdefault("exact_traces", True)
        if model.m and "m" in offered:
            options["m"] = self.weights(recipe, model.m)
        if model.rho_from:
            stopped = options.pop("stopped_at", {}).get("rho")
            source = self.fit(self.related_recipe(model.rho_from, recipe))
            options["rho"] = stopped or float(source.values[source.position("rho")])
        inputs = (model.estimator, formula, self.table(recipe), weights)
        fit = fit_by_name(*inputs, options | self.row_options(recipe))
        if model.lag_constant or "Intercept" not in fit.design.lagged or "durbin" not in offered:
            return fit
        lagged = [name for name in fit.design.lagged if name != "Intercept"]
        return fit_by_name(*inputs, options | self.row_options(recipe) | {"durbin": lagged})

    def related_recipe(self, name: str, recipe: Recipe) -> Recipe:
        """Another model of the study, with its rows meeting the weights as this recipe's do."""
        check_choice("The model to compare with", name, self.recipes)
        stated, own = vars(self.recipes[recipe.name].sample), vars(recipe.sample)
        return self.recipes[name].but(**{key: value for key, value in own.items() if value != stated[key]})


def _disturbed(table: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    table = edited_table(table, sample.edits, (sample.id, sample.time))
    if sample.jitter is not None:
        table = jittered(table, sample)
    elif sample.redraw is not None:
        table = redrawn(table, sample)
    return with_base_levels(table, sample.base_levels) if sample.base_levels else table
