"""Tables that authors type. The numbers are made up: these tests are of where each one goes."""

import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spreplicate as sp
from spreplicate.audit.read import read_printed
from spreplicate.audit.read.vocabulary import STATISTICS, TERMS, TESTS

TABLE = """\
              OLS          SAR          SEM
Constant     12.50***      8.10***      9.30***
             ({})       ({})       ({})
Income       -1.60**      -0.20        -0.90*
             ({})       ({})       ({})
W * Income                 0.70***
                          ({})
R2            0.55         0.65         0.64
{}
"""
LEGEND = "* p<0.1, ** p<0.05, *** p<0.01"
ERRORS = ["2.50", "2.00", "3.00", "0.70", "0.40", "0.50", "0.20"]
RATIOS = ["5.00", "4.05", "3.10", "-2.3", "-0.5", "-1.8", "3.50"]
PVALUES = ["0.00", "0.00", "0.00", "0.02", "0.62", "0.07", "0.00"]


def read(text):
    return {model.name: {claim.cell: claim.printed for claim in model.claims} for model in read_printed(text).models}


def unread(text):
    return [number.printed for number in read_printed(text).unread]


@pytest.mark.parametrize(("below", "quantity"), [(ERRORS, "se"), (RATIOS, "t"), (PVALUES, "p")])
def test_unlabelled_brackets_are_told_by_signs_and_stars(below, quantity):
    models = read(TABLE.format(*below, LEGEND))
    assert (models["SEM"][quantity, "Income"], models["SAR"][quantity, "W * Income"]) == (below[5], below[6])
    assert ("coef", "W * Income") not in models["OLS"] | models["SEM"]


def test_brackets_that_could_be_either_are_left():
    text = TABLE.format(*ERRORS, "").replace("*", " ")
    assert unread(text) == ERRORS
    assert read(text + "Standard errors in parentheses")["OLS"]["se", "Income"] == "0.70"


def test_t_values_without_their_signs_are_left():
    text = TABLE.format(*(ratio.replace("-", " ") for ratio in RATIOS), "Absolute t statistics in parentheses")
    assert unread(text) == ["2.3", "0.5", "1.8"]


@pytest.mark.parametrize(
    "legend",
    [
        LEGEND,
        "*** p < 0.01; ** p < 0.05; * p < 0.10",
        "Notes: *, ** and *** denote significance at the 10%, 5% and 1% levels.",
        "Nota: significância: 1% (***), 5% (**), 10% (*)",
        "*) signifikan pada α = 0,10; **) pada α = 0,05; ***) pada α = 0,01",
    ],
)
def test_stars_mean_what_the_legend_says(legend):
    models = read(TABLE.format(*ERRORS, legend))
    assert [model["stars", "Income"] for model in models.values()] == [
        "** (0.01 to 0.05)",
        "none (0.1 to 1)",
        "* (0.05 to 0.1)",
    ]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.format(*ERRORS, ""),
        TABLE.format(*ERRORS, "*, ** and *** are significant at 10% and 5%"),
        TABLE.format(*ERRORS, f"{LEGEND} (one-tailed)"),
        TABLE.format(*ERRORS, LEGEND).replace("Income       -1.60**", "                  **\nIncome       -1.60  "),
        "  Estimate Pr(>|t|)\nx 1.5 0.001 **\nz 0.1 0.8\n---\nSignif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05",
    ],
)
def test_stars_claim_nothing_without_a_sound_legend(text):
    quantities = {quantity for model in read(text).values() for quantity, _ in model}
    assert "coef" in quantities and "stars" not in quantities


def test_an_unmarked_intercept_claims_no_stars():
    assert ("stars", "Constant") not in read(TABLE.format(*ERRORS, LEGEND).replace("12.50***", "12.50   "))["OLS"]


def test_a_row_with_blanks_is_left_once_its_alignment_is_lost():
    text = "\n".join(" ".join(line.split()) for line in TABLE.format(*ERRORS, LEGEND).split("\n"))
    assert unread(text) == ["0.70", "0.20"]
    assert read(text.replace("W * Income", "ρ"))["SAR"]["coef", "rho"] == "0.70"  # Only one of these models has it.


def test_a_second_panel_is_not_the_first_ones_models():
    text = "     (1)    (2)\nPanel A: OLS\nx   1.5**  2.5**\n   (0.5)  (0.6)\nConstant 3.0  4.0\n   (2.5)  (2.6)\n"
    models = read(text + "Panel B: SAR\nrho 0.4**  0.3**\n   (0.1)  (0.1)\nx   1.2**  2.2**\n   (0.5)  (0.6)\n")
    assert [(model.get(("coef", "x")), model.get(("coef", "rho"))) for model in models.values()] == [
        ("1.5", None),
        ("2.5", None),
        ("1.2", "0.4"),
        ("2.2", "0.3"),
    ]


def test_models_stacked_under_one_heading():
    rows = [
        "Model  Parameter  Koefisien  Nilai-p",
        "SAR  Konstanta  4,5  0,01",
        "  Rho  0,4  0,02",
        "SEM  Konstanta  6,0  0,03",
    ]
    assert read("\n".join(rows)) == {
        "sar": {("coef", "Konstanta"): "4,5", ("p", "Konstanta"): "0,01", ("coef", "rho"): "0,4", ("p", "rho"): "0,02"},
        "sem": {("coef", "Konstanta"): "6,0", ("p", "Konstanta"): "0,03"},
    }


def test_a_row_for_each_model():
    models = read("Model\tIntercept\tX1\tAIC\nOLS\t1.5\t2.5\t120.8\nSAR\t1.1\t2.1\t114.4")
    assert models["SAR"] == {("coef", "Intercept"): "1.1", ("coef", "X1"): "2.1", ("aic", ""): "114.4"}


def test_outregs_columns_for_the_equations_of_one_model():
    text = "\t(1)\t(2)\t(3)\t(4)\nVARIABLES\tMain\tWx\tSpatial\tLR_Direct\n"
    text += "x\t0.5**\t-0.2\t\t0.6**\n\t(5.1)\t(-1.2)\t\t(4.9)\n"
    (model,) = read(text + "rho\t\t\t0.3**\t\n\t\t\t(3.0)\t\n").values()
    assert [model[cell] for cell in [("coef", "lag.x"), ("direct_z", "x"), ("coef", "rho")]] == ["-0.2", "4.9", "0.3"]


def test_impacts_go_to_the_model_that_their_caption_names():
    fits = "".join(f"Table 1. {name} model\nVariable  Estimate  SE\nx  1.5  0.2\n\n" for name in ("SDM", "SAR"))
    models = read(fits + "Table 2. Effects in the SDM\nVariable  Direct  Indirect  Total\nx  1.6  0.4  2.0")
    assert models["sdm"]["indirect", "x"] == "0.4" and ("indirect", "x") not in models["sar"]


@pytest.mark.parametrize(
    "text",
    [
        "Variabel\nKoefisien\nStd. Eror\n𝑋1\n−1,05\n0,31\nρ\n0,42\n0,12",
        "Variável;Coeficiente;Erro padrão\nX1;-1,05;0,31\nrho;0,42;0,12",
        'term,estimate,std.error\nX1,"-1,05","0,31"\nrho,"0,42","0,12"',
        "| Variable | Coeficiente | Error estándar |\n|---|--:|--:|\n"
        "| **X1** | -1,05 | 0,31 |\n| $\\rho$ | 0,42 | 0,12 |",
        "No  Variable  B  SE  Remark\n1  X1    - 1,05    0,31  significant\n"
        "2  Spatial lag (λ)  0,42  0,12  significant",
    ],
)
def test_one_table_as_people_type_it(text):
    assert list(read(text).values()) == [
        {("coef", "X1"): "-1,05", ("se", "X1"): "0,31", ("coef", "rho"): "0,42", ("se", "rho"): "0,12"}
    ]


@pytest.mark.parametrize(
    ("row", "quantity"), [("0.22  0.004", "moran"), ("0.98  0.327", "moran_z"), ("2.84  0.004", "moran_z")]
)
def test_morans_i_is_told_from_its_deviate(row, quantity):
    (model,) = read(f"Test  Value  Prob\nMoran's I (error)  {row}").values()
    assert model[quantity, ""] == row.split()[0]


@pytest.mark.parametrize(
    "text",
    [
        "The AIC of the lag model is 375.3, and its R2 = 0.65 is higher than that of the other model.",
        "ε ~ N(0, σ 2 I)",
        "Variable   Mean     SD\nx1        14.37   5.70\nlog(no2)  38.43  18.46",
        "       (1)     (2)\nx1    1.00\nx2    0.50**  1.00",
        "Table 4. P-values\n           OLS    SAR\nConstant  0.001  0.020\nx         0.300  0.040",
        "Log likelihood: ⫺182.67",
    ],
)
def test_what_is_no_result_is_listed_and_not_read(text):
    reading = read_printed(text)
    assert reading.models == () and reading.unread


def test_unread_numbers_have_their_place_and_names_are_no_numbers():
    (number,) = read_printed("Term Estimate\nlog(x2 + 1) 1.5\n\nTheil's U2: 0.25", "out.txt").unread
    assert (number.file, number.line, number.printed, number.context) == ("out.txt", 4, "0.25", "Theil's U2: 0.25")


@pytest.mark.parametrize(
    ("vocabulary", "labels"),
    [
        (
            TESTS,
            {"LM error": "lm_error", "RLMerr": "robust_lm_error", "RSerr": "lm_error", "Robust (lag)": "robust_lm_lag"},
        ),
        (
            STATISTICS,
            {"Adj. R²": "adj_r2", "R² ajustado": "adj_r2", "Restricted log likelihood": None, "Pseudo R2": "pseudo_r2"},
        ),
        (TERMS, {"ρ": "rho", "Spatial error (ρ)": "lambda", "Lag coeff. (Lambda)": "lambda", "Rhode": None}),
    ],
)
def test_labels_are_matched_whole(vocabulary, labels):
    assert {label: vocabulary.get(label) for label in labels} == labels


PIECES = [
    *TABLE.format(*ERRORS, LEGEND).split("\n"),
    "Estimate SE",
    "x 1.5 0.2",
    "Call:",
    "> summary(m)",
    ". reg y x",
    "Direct:",
]
PIECES += [
    "Impact measures (lag, exact):",
    "Shapiro-Wilk normality test",
    "W = 0.9, p-value =",
    "Coefficients:",
    "1.5",
    "\t",
]


@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12))
def test_in_any_jumble_each_claim_is_a_number_of_its_line(lines):
    for model in read_printed("\n".join(lines)).models:
        for claim in (claim for claim in model.claims if not claim.quantity.endswith("stars")):
            line = int(claim.where.removeprefix("line ")) - 1
            assert claim.printed in " ".join(lines[line:])


@pytest.mark.slow
@pytest.mark.parametrize(
    "piece", ["1", "1.", "a" + " " * 990 + "1.5\n", "> f(" + "(" * 990 + "\n", "x 1" + "*" * 990 + "\n", "{\\b x}"]
)
def test_awkward_text_takes_no_quadratic_time(piece):
    start = time.process_time()
    read_printed("{\\rtf1" * piece.startswith("{") + piece * (900_000 // len(piece)))
    assert time.process_time() - start < 30  # One second is usual, and a quadratic pattern would take hours.


@pytest.mark.parametrize(
    "text",
    [
        "1" * 1_000_001,
        "\n" * 50_001,
        "Model AIC\n" + "".join(f"m{i} 1.5\n" for i in range(2001)),
        "{\\rtf1" + "{" * 999,
    ],
    ids=len,
)
def test_too_much_is_refused(text):
    with pytest.raises(sp.StudyError, match=r"^big\.txt: .*(limited|over)"):
        read_printed(text, "big.txt")


def test_a_space_between_thousands_does_not_shorten_a_number():
    assert unread("Variable Estimate SE\nConstant 1 234,5 10,2\nx 1,5 0,2") == ["1", "234,5", "10,2"]


def test_two_rows_of_one_estimator_join_no_earlier_model():
    models = read("SAR\nTerm  Estimate  SE\nx  1.5  0.2\n\nModel  AIC\nQueen\nSAR  120.5\nRook\nSAR  122.5")
    assert [("aic", "") in model for model in models.values()] == [False, True, True]


def test_one_column_of_coefficients_keeps_its_brackets():
    rows = ["Regressor  Coefficient", "Constant   13.83", "           (0.27)", "x   -0.37", "    (0.11)"]
    (model,) = read("\n".join([*rows, "Standard errors in parentheses"])).values()
    assert (model["coef", "x"], model["se", "x"]) == ("-0.37", "0.11")


def test_statas_layout_retyped_with_the_impacts_under_each_variable():
    rows = ["   Coefficient  Std. err.   z   P>|z|", "INC", "  Direct |  -1.1  .35  -3.16  0.002", "-" * 30, "HOVAL"]
    (model,) = read(
        "\n".join([*rows, "  Direct |  -.28  .10  -2.89  0.004", "  Total |  -.48  .17  -2.78  0.005"])
    ).values()
    assert [model[cell] for cell in [("direct", "INC"), ("total_se", "HOVAL")]] == ["-1.1", ".17"]


def test_rho_is_the_lag_where_splms_layout_is_only_borrowed():
    text = "Spatial autoregressive coefficient:\n Estimate SE\nrho 0.3 0.1\n\nCoefficients:\n Estimate SE\n"
    (model,) = read(text + "x 1.5 0.2").values()
    assert (model["coef", "rho"], model["coef", "x"]) == ("0.3", "1.5")


@pytest.mark.parametrize("interval", ["-1.9 – -1.2", "-1.9, -1.2", "[-1.9, -1.2]", "(-1.9; -1.2)", "-1.9 to -1.2"])
@pytest.mark.parametrize("title", ["95% CI", "CI"])
def test_an_interval_in_one_cell_is_claimed_only_with_its_level(title, interval):
    text = f"Predictors\tEstimates\t{title}\tp\nIncome\t-1.55\t{interval}\t0.004\nR2 / R2 adjusted\t0.315 / 0.304\n"
    ends = {("ci_low", "Income"): "-1.9", ("ci_high", "Income"): "-1.2"} if "95" in title else {}
    rest = {("coef", "Income"): "-1.55", ("p", "Income"): "0.004", ("r2", ""): "0.315", ("adj_r2", ""): "0.304"}
    assert list(read(text).values()) == [rest | ends]


SIDE_BY_SIDE = "Konstanta\t3,815\t<2e-16\t3,579\t0,001\nX1\t0,590\t<2e-16\t0,551\t0,034\n"


@pytest.mark.parametrize("gap", ["\t", "    "])
@pytest.mark.parametrize("title", ["p-value", "Pr(>|t|)"])
def test_a_models_name_may_head_its_estimates_beside_its_pvalues(title, gap):
    models = read(f"Variabel\tOLS\t{title}\tSAR\t{title}\n{SIDE_BY_SIDE}".replace("\t", gap))
    assert list(models) == ["OLS", "SAR"]
    assert (models["SAR"]["coef", "X1"], models["SAR"]["p", "X1"]) == ("0,551", "0,034")


@pytest.mark.parametrize("titles", ["OLS\tp-value\tSAR\tSEM", "(1)\t(2)\t(3)\t(4)"])
def test_a_column_of_pvalues_is_no_model(titles):
    assert read(f"Variabel\t{titles}\n{SIDE_BY_SIDE}") == {}


def test_an_assumption_is_read_by_its_test_or_else_by_its_purpose():
    rows = {
        "Normalitas (Shapiro-Wilk)": "0,97\t0,412",
        "Homogenitas": "2,10\t0,542",
        "Autokorelasi residual": "1,9\t0,056",
    }
    text = "Asumsi\tStatistik uji\tP-value\n" + "".join(f"{label}\t{cells}\n" for label, cells in rows.items())
    (model,) = read(text).values()
    assert {quantity: printed for (quantity, _), printed in model.items()} == {
        "shapiro_wilk": "0,97",
        "shapiro_wilk_p": "0,412",
        "homoskedasticity_p": "0,542",
        "independence_p": "0,056",
    }


def test_a_rows_number_is_not_its_criterion():
    text = "        Model df      AIC      BIC    logLik   Test  L.Ratio p-value\n"
    text += "plain       1  4 2400.217 2413.350 -1196.109\n"
    assert not any(model.get(("aic", "")) == "1" for model in read(text).values())


def test_a_call_says_which_regressors_are_lagged():
    log = "> m <- lmSLX(y ~ a + b + c, data=d, listw=lw, Durbin=~a + c)\n> impacts(m)\nImpact measures (SlX, glht):\n"
    (model,) = read_printed(log + "  Direct Indirect Total\na  -1.07  -1.01 -2.08\n").models
    assert (model.estimator, model.settings) == ("slx", {"durbin": ["a", "c"]})
