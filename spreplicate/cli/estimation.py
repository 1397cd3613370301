"""The commands fit and diagnose."""

from pathlib import Path
from typing import Annotated

import typer

from spreplicate.cli import common as c
from spreplicate.cli.output import emit
from spreplicate.document.core import Document, Heading
from spreplicate.errors import OptionError
from spreplicate.registry import ESTIMATORS, is_system
from spreplicate.version import STAMP

Formulas = Annotated[
    list[str], typer.Argument(help='Such as "y ~ x1 + log(x2)". A system has several.', metavar="FORMULA...")
]


def fit(
    context: typer.Context,
    estimator: Annotated[
        str,
        typer.Argument(help=f"One of {', '.join(ESTIMATORS)}. Several, joined by commas, are compared."),
    ],
    formulas: Formulas,
    data: c.Data,
    weights: c.WeightsFile = None,
    id: c.Id = None,
    time: c.Time = None,
    effects: c.Effects = None,
    style: c.Style = "W",
    durbin: Annotated[str | None, c.text_option("The terms to lag, joined by commas, or all.", "TERMS")] = None,
    error_weights: Annotated[
        Path | None, c.text_option("Other weights for the error, in sac, gs2sls and sur.", "FILE")
    ] = None,
    model: Annotated[str | None, c.text_option("For robust: slx, sar or sdm.")] = None,
    spatial: Annotated[str | None, c.text_option("For sur: lag, error or both.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            help="Any other option of the estimator, such as lee_yu=true. May be repeated.",
            metavar="KEY=VALUE",
        ),
    ] = None,
    tests: Annotated[
        list[str] | None,
        typer.Option("--test", help="A further test, such as white or pesaran_cd. May be repeated.", metavar="NAME"),
    ] = None,
    bootstrap: c.Reps = None,
    scheme: c.Scheme = "residual",
    seed: c.Seed = 1,
    jobs: c.Jobs = None,
    missing: c.Missing = None,
    islands: c.Islands = None,
    values: c.Values = None,
    map_id: c.MapId = None,
    contiguity: c.Contiguity = "queen",
    snap: c.Snap = None,
    weights_sheet: c.WeightsSheet = None,
    weights_order: c.Order = None,
    build: c.Build = None,
    x: c.X = None,
    y: c.Y = None,
    by: c.By = None,
    k: c.K = None,
    symmetric: c.Symmetric = False,
    cutoff: c.Cutoff = None,
    power: c.Power = None,
    offset: c.Offset = None,
    least_distance: c.LeastDistance = None,
    metric: c.Metric = None,
    decimal: c.Decimal = None,
    delimiter: c.Delimiter = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    format: c.OutputFormat = None,
    output: c.Output = None,
) -> None:
    """Fit a model."""
    import spreplicate as sp
    from spreplicate.cli import inputs
    from spreplicate.diagnostics.by_name import tests_named
    from spreplicate.models.by_name import fit_by_name, options_of
    from spreplicate.results.hypothesis import tests_table

    names = [name.strip() for name in estimator.split(",")]
    for name in names:
        options_of(name)
    if len(formulas) > 1 and not all(map(is_system, names)):
        raise OptionError(
            'Only a system, such as sur, takes several formulas. Put quotes around a formula: "y ~ x1 + x2".'
        )
    if len(names) > 1 and (bootstrap is not None or tests):
        raise OptionError(f"{'--test' if tests else '--bootstrap'} takes one estimator at a time.")
    table = inputs.table_of(context.params, data)
    w = inputs.weights_of(context.params, table)
    m = inputs.weights_in(context.params, error_weights) if error_weights else None
    lagged = True if durbin == "all" else durbin and [term.strip() for term in durbin.split(",")]
    options = c.given(
        id=id,
        time=time,
        effects=effects,
        missing=missing,
        islands=islands,
        durbin=lagged,
        m=m,
        model=model,
        spatial=spatial,
    )
    options |= c.parse_settings(settings or [])
    fits = {name: fit_by_name(name, formulas if is_system(name) else formulas[0], table, w, options) for name in names}
    format = c.chosen_format(format, output)
    if len(fits) > 1:
        content = {**STAMP, "fits": {name: result.to_dict() for name, result in fits.items()}}
        document = sp.compare(list(fits.values()))
    else:
        content, document = fits[names[0]].to_dict(), fits[names[0]].summary()
    if tests:
        found = {key: test for name in tests for key, test in tests_named(name, fits[names[0]]).items()}
        content["further_tests"] = {key: test.to_dict() for key, test in found.items()}
        notes = dict.fromkeys(note for test in found.values() for note in test.notes)
        document = Document([*document.blocks, Heading("Further tests", 2), tests_table(found), *notes])
    if bootstrap is not None:
        drawn = sp.bootstrap(fits[names[0]], reps=bootstrap, seed=seed, scheme=scheme, n_jobs=jobs)
        content["bootstrap"], document = drawn.to_dict(), Document([*document.blocks, *drawn.summary().blocks])
    emit(c.rendered(document, content, format), output, (data, weights, error_weights))


def diagnose(
    context: typer.Context,
    formulas: Formulas,
    data: c.Data,
    weights: c.WeightsFile = None,
    id: c.Id = None,
    time: c.Time = None,
    effects: c.Effects = None,
    style: c.Style = "W",
    alpha: Annotated[float, typer.Option(help="The significance level.")] = 0.05,
    standardise: Annotated[bool, typer.Option("--standardise", help="Turn the variables to z-scores first.")] = False,
    bootstrap: c.Reps = None,
    method: Annotated[str, typer.Option(help="The bootstrap: single, double or fast_double.")] = "fast_double",
    scheme: c.Scheme = "residual",
    seed: c.Seed = 1,
    jobs: c.Jobs = None,
    missing: c.Missing = None,
    islands: c.Islands = None,
    values: c.Values = None,
    map_id: c.MapId = None,
    contiguity: c.Contiguity = "queen",
    snap: c.Snap = None,
    weights_sheet: c.WeightsSheet = None,
    weights_order: c.Order = None,
    build: c.Build = None,
    x: c.X = None,
    y: c.Y = None,
    by: c.By = None,
    k: c.K = None,
    symmetric: c.Symmetric = False,
    cutoff: c.Cutoff = None,
    power: c.Power = None,
    offset: c.Offset = None,
    least_distance: c.LeastDistance = None,
    metric: c.Metric = None,
    decimal: c.Decimal = None,
    delimiter: c.Delimiter = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    format: c.OutputFormat = None,
    output: c.Output = None,
) -> None:
    """Test for spatial dependence, and name the model that the tests point to."""
    import spreplicate as sp
    from spreplicate.cli import inputs

    table = inputs.table_of(context.params, data)
    if (w := inputs.weights_of(context.params, table)) is None:
        raise OptionError("diagnose needs --weights, or --build.")
    drawing = (
        None
        if bootstrap is None
        else {"reps": bootstrap, "method": method, "scheme": scheme, "seed": seed, "n_jobs": jobs}
    )
    rows = c.given(id=id, time=time, effects=effects, missing=missing, islands=islands)
    result = sp.diagnose(formulas, table, w, alpha=alpha, standardise=standardise, bootstrap=drawing, **rows)
    emit(c.rendered(result.summary(), result.to_dict(), c.chosen_format(format, output)), output, (data, weights))
