"""A recipe is everything that determines a model's numbers. Its fields are the settings of the study format."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Literal

from spreplicate import registry
from spreplicate.audit.compute.edits import Edit
from spreplicate.audit.compute.frozen import FrozenMap, frozen
from spreplicate.audit.compute.variant import Variant

LIKELIHOOD = registry.fitted_by(registry.LIKELIHOOD)
LEAST_SQUARES = registry.fitted_by(registry.LEAST_SQUARES)
INSTRUMENTAL = registry.fitted_by(registry.INSTRUMENTS)
# A bootstrap draws at most this many replicates for each seed, however many the study states.
MOST_REPLICATES = 1000
_NONE: FrozenMap[Any] = FrozenMap()


@dataclass(frozen=True)
class Sample:
    """The rows, the weights and how they meet. A model that another is compared with follows the same choices."""

    data: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    id: str | None = None
    time: str | None = None
    missing: str | None = None
    # For some columns, the value that the rows in use have
    subset: Mapping[str, str | float] = _NONE
    # Whether the rows of totals stay, which reading a table otherwise leaves out
    keep_totals: bool = False
    # Whether a second row with one id is another unit, called "Bogor (2)"
    number_repeats: bool = False
    # The ids of rows that are not used
    leave_out: Sequence[str] = ()
    # For an id of the data, the one that the weights have
    spellings: Mapping[str, str] = _NONE
    # The columns that the rows and a map's regions are sorted by, which matters when they meet by position
    sort_rows: str | None = None
    sort_regions: str | None = None
    collation: Literal["dictionary", "code"] = "dictionary"
    rounded: bool | Mapping[str, int] = False
    # For a column of categories, the level that has no dummy
    base_levels: Mapping[str, str] = _NONE
    weights: str | None = None
    # False sets the study's weights aside, for a model of rows that have no region
    use_weights: bool = True
    style: str = "W"
    values: str | None = None
    contiguity: str | None = None
    snap: float | None = None
    map_id: str | None = None
    # Whether a map's second shape with one id is another region. Otherwise the two are dissolved.
    number_map_repeats: bool = False
    # Whether regions that have no row are cut away before neighbours are found
    regions: Literal["all", "with_rows"] = "all"
    weights_sheet: str | None = None
    weights_order: Literal["number", "file"] | None = None
    # Weights to build from the table or map that `weights` names, by default the data; and the builders' options
    build: str | None = None
    coordinates: Sequence[str] = ()
    by: str | None = None
    k: int | None = None
    ties: Literal["first", "all"] | None = None
    symmetric: bool = False
    cutoff: float | None = None
    power: float | None = None
    offset: float | None = None
    least_distance: float | None = None
    metric: Literal["planar", "great_circle", "ellipsoidal"] | None = None
    centre: Literal["centroid", "largest_part"] | None = None
    islands: str | None = None
    match: Literal["id", "position"] = "id"
    transpose: bool = False
    # Whether style S sums to the number of all units, as in spdep from 1.3-9. The text would state both alike.
    counts_islands: bool = False
    # Slips that the search tries
    edits: tuple[Edit, ...] = ()
    # Seeds with which a bound disturbs the data: within their rounding, or in their last bits
    redraw: int | None = None
    jitter: int | None = None

    def __post_init__(self) -> None:
        if not self.use_weights:
            object.__setattr__(self, "weights", None)
            object.__setattr__(self, "build", None)
        if self.build and self.weights is None:
            object.__setattr__(self, "weights", self.data)


@dataclass(frozen=True)
class Model:
    estimator: str = "describe"
    formula: str | None = None
    formulas: Sequence[str] = ()
    intercept: bool | None = None
    # False leaves the constant out of WX under weights whose rows do not sum to 1, where spatialreg lags it
    lag_constant: bool = True
    m: str | None = None
    rho_from: str | None = None
    stage: Literal["first", "filtered"] | None = None
    procedure: str | None = None
    # The estimator's own keyword options
    options: Mapping[str, Any] = _NONE

    @property
    def effects(self) -> str:
        return str(self.options.get("effects", "unit" if self.estimator == "dynamic" else "pooled"))

    @property
    def stopped_at(self) -> Mapping[str, float]:
        return dict(self.options.get("stopped_at", {}))


@dataclass(frozen=True)
class Reporting:
    """What changes how numbers are read off a fit, but not the fit."""

    p_from: Literal["z", "t", "lr"] | None = None
    sides: Literal[1, 2] = 2
    variance_divisor: Literal["n", "n-k"] | None = None
    swap_greek: bool = False
    aic_counts_variance: bool = True
    moran_method: Literal["randomisation", "normality"] | None = None
    alternative: Literal["greater", "less", "two-sided"] = "greater"
    local_method: Literal["conditional", "randomisation"] = "conditional"
    local_alternative: Literal["two-sided", "greater", "less", "folded"] = "two-sided"
    local_divisor: Literal["n", "n-1"] = "n"
    reset_powers: Sequence[int] = (2, 3)
    projection: Literal["pooled", "period"] = "pooled"
    studentised: bool = True
    # Exact with delta-method errors; exact with simulated errors; or the draws' means with simulated errors
    impacts: Literal["delta", "simulated", "means"] = "delta"
    impact_draws: int | None = None
    # The degrees of freedom of the impacts' p-values, where they are not the coefficients'
    impact_df: int | None = None
    # Whether a simulation draws again when rho falls outside its admissible interval
    admissible_draws: bool = True
    # Whether total impacts are (β + θ) / (1 - rho) under any weights, and after how many powers that series is cut
    unit_row_sums: bool = False
    impact_powers: int | None = None
    bootstrap_reps: int | None = None
    bootstrap_scheme: str | None = None
    bootstrap_rescale: bool | None = None
    seed: int = 0
    # The model's term for a printed label, and the quantity that was printed for another
    terms: Mapping[str, str] = _NONE
    read_as: Mapping[str, str] = _NONE
    # The original program's noise
    optimiser_tolerance: float = 0.0
    logdet_grid: float = 0.0
    logdet_probes: int = 0
    # What a bound moves: the errors of the nonlinear parameters, all standard errors, and the log-likelihood
    curvature_scale: float = 1.0
    error_scale: float = 1.0
    loglik_shift: float = 0.0


_PARTS = {"sample": Sample, "model": Model, "reporting": Reporting}
PART_OF = {field.name: part for part, kind in _PARTS.items() for field in fields(kind) if field.name != "options"}


@dataclass(frozen=True)
class Recipe:
    # The model's name in its study
    name: str = ""
    sample: Sample = Sample()
    model: Model = Model()
    reporting: Reporting = Reporting()
    # The variants in force that bring code of their own, in the order in which they were applied
    coded: tuple[Variant, ...] = ()

    def but(self, **settings: Any) -> "Recipe":
        """With other settings. A name that is no field is an option of the estimator, which None removes."""
        changes: dict[str, dict[str, Any]] = {}
        options = dict(self.model.options)
        for key, value in settings.items():
            if key in PART_OF:
                changes.setdefault(PART_OF[key], {})[key] = frozen(value)
            else:
                options[key] = value
                kept = {name: given for name, given in options.items() if given is not None}
                changes.setdefault("model", {})["options"] = FrozenMap(kept)
        return replace(self, **{part: replace(getattr(self, part), **own) for part, own in changes.items()})

    def setting(self, key: str) -> Any:
        """A setting's value. It is None for an option that is left to the estimator."""
        return getattr(getattr(self, PART_OF[key]), key) if key in PART_OF else self.model.options.get(key)

    def varied(self, variants: Iterable[Variant]) -> "Recipe":
        variants = tuple(variants)
        changed = self.but(**{key: value for variant in variants for key, value in variant.changes.items()})
        return replace(changed, coded=(*self.coded, *(variant for variant in variants if variant.has_code)))

    def is_changed_by(self, variant: Variant) -> bool:
        return variant.has_code or any(self.setting(key) != frozen(value) for key, value in variant.changes.items())

    @property
    def fitted(self) -> tuple[Sample, Model]:
        """What two recipes have in common if they share a fit."""
        return self.sample, replace(self.model, stage=None, procedure=None)

    @property
    def is_panel(self) -> bool:
        return self.sample.time is not None

    @property
    def is_random(self) -> bool:
        return self.reporting.bootstrap_reps is not None

    @property
    def has_inexact_logdet(self) -> bool:
        return bool(self.reporting.logdet_grid or self.reporting.logdet_probes)

    @property
    def is_noisy(self) -> bool:
        """Whether even a faithful computation differs from ours in more than its last digits."""
        stated = bool(self.sample.rounded or self.reporting.optimiser_tolerance)
        return stated or self.is_random or self.has_inexact_logdet


def refits(variant: Variant) -> bool:
    return any(PART_OF.get(key) != "reporting" for key in variant.changes)
