"""The arguments that several public functions share, each described once."""

from typing import Any

# The defaults of the options that functions take as `**options`, where no signature can hold them
PACKED_DEFAULTS: dict[str, Any] = {
    "id": None,
    "ids": None,
    "correction": "fdr",
    "alpha": 0.05,
    "reps": 999,
    "seed": 0,
    "time": None,
    "missing": "refuse",
    "islands": "refuse",
    "levels": "code",
    "regimes": None,
    "cluster": None,
    "small_sample": False,
    "count_effects": True,
    "max_lag": None,
    "hac_coordinates": (),
    "hac_kernel": "triangular",
    "hac_neighbours": None,
    "hac_cutoff": None,
    "case_weights": None,
    "serial": False,
    "durbin": False,
    "effects": "pooled",
    "error_form": "baltagi",
    "lee_yu": False,
    "demean_first": False,
    "vcov": None,
    "exact_traces": False,
    "fixed": {},
    "stopped_at": {},
}

_MODEL = """
formula : str
    Such as ``"y ~ x1 + log(x2) + C(region)"``. It is interpreted, never executed. In a panel, ``lag(x)``,
    ``lag(x, 2)`` and ``diff(x)`` look back in time.
data : DataFrame
    A row for each unit or, in a panel, for each unit and period. `read_table` makes one from a file. A panel
    with a column for each year is reshaped as by `long_panel`.
w : Weights
    The spatial weights W, from `read_weights`, a builder such as `knn_weights`, or libpysal.
m : Weights or None
    The weights M of the error process, if they are not W. They meet W by id.
id : str or None
    The column or index level that holds the weights' ids. Without it, rows meet the weights by position, as in R.
time : str or None
    The column or index level of periods, which makes the data a panel.
missing : {"refuse", "drop", "unbalanced"}
    "drop" leaves out incomplete units, and any period that no unit has, and standardises the weights again.
    "unbalanced" keeps a panel's every complete row, with each period's weights among its own units. Least squares and
    the autoregressive likelihoods offer it, pooled or with fixed effects.
regimes : str or None
    A column of groups, each of which gets its own coefficients. They share rho, lambda and σ². See `chow`.
islands : {"refuse", "allow"}
    "allow" accepts units without neighbours, and sets their spatial lag to 0.
levels : {"code", "dictionary"}
    How text categories are sorted, and so which is the base: by code point, with capitals first, as in pandas and
    Stata; or as in a dictionary, as in R.
durbin : bool or list of str
    The terms whose spatial lags WX join the regressors, or True for all of them.
effects : {"pooled", "unit", "time", "twoway", "random"}
    A panel's effects. "unit", "time" and "twoway" are fixed effects.
"""

_LIKELIHOOD = """
error_form : {"baltagi", "kkp"}
    Whether random effects lie outside the error process, or pass through it as in Kapoor, Kelejian and Prucha (2007).
lee_yu : bool
    Remove fixed effects by Lee and Yu's (2010) transformation, which avoids the bias of estimating them. With time
    effects it needs row-standardised weights.
demean_first : bool
    Remove time effects before taking spatial lags, as splm does.
serial : bool
    Let the errors of a pooled or random-effects panel follow an AR(1) in time, with the coefficient "psi".
vcov : {"information", "observed", "profile", "conditional", "HC0", "HC1", "cluster", "driscoll_kraay"} or None
    The source of the standard errors: the information matrix; the observed Hessian, as in Stata; the curvature of the
    profile likelihood; or that curvature with rho taken as known for β, as in splm. None means "profile" for random
    effects and serial errors, "observed" for an unbalanced panel, and otherwise "information". The last four are
    sandwiches, which hold under unequal variances as long as the estimates do.
exact_traces : bool
    For sparse weights above 400 units, compute the standard errors' traces exactly, at two solves for each unit.
    Otherwise seeded probes give the errors within a relative 1e-3.
fixed : dict
    Parameters to hold at given values, such as ``{"rho": 0.2}``. They get no standard error.
stopped_at : dict
    Like `fixed`, but reported as estimates: what a search that stopped there would print.
"""

_ERRORS = """
cluster : str or None
    With vcov="cluster", the column of clusters. None takes a panel's units.
small_sample : bool
    Multiply a clustered covariance by G / (G - 1) and (n - 1) / (n - k), as Stata and R's vcovCL do.
count_effects : bool
    Whether HC1, HC2 and HC3 count fixed effects as regressors, and so equal a fit with dummies. False gives the smaller
    errors of the demeaned data, as plm's ``vcovHC(method = "white1")`` does.
max_lag : int or None
    With vcov="driscoll_kraay", how many periods apart errors may be correlated. None is the fourth root of T.
hac_coordinates : list of str
    With vcov="hac", the two columns of planar coordinates.
hac_kernel : {"triangular", "epanechnikov", "bisquare", "parzen", "tukey_hanning", "rectangular"}
    How the weight of two units' errors falls with their distance.
hac_neighbours : int or None
    The kernel reaches to the last of so many nearest units. None is the cube root of n, unless there is a cut-off.
hac_cutoff : float or None
    A distance to which it reaches for every unit instead.
case_weights : str or None
    A column of positive weights. Each observation's error has the variance σ² over its weight.
"""

_MOMENTS = """
endog : str or list of str
    Further endogenous terms of the formula.
instruments : str or list of str
    Your own instruments, as columns or expressions.
lag_intercept : bool
    Add the lags of the constant to the instruments, unless the weights are row-standardised. The default is
    spatialreg's, which differs between `s2sls` and `gs2sls`.
moments : {"nonlinear", "linear", "homoskedastic", "heteroskedastic", "weights", "fullweights"}
    How lambda is estimated: from Kelejian and Prucha's three conditions, solved as they are or as linear equations; or
    by two-step GMM, whose covariance always divides by n. A panel takes the first or, with random effects, the last
    two, which weigh Kapoor, Kelejian and Prucha's six conditions in part or in full.
filter_exogenous : bool or None
    Whether the exogenous regressors instrument the last stage filtered by I - lambda M. None means that they do,
    except in two-step GMM.
lag_instruments : bool
    Add M times every instrument in the last stage, as Stata's spregress does.
zero_diagonal : bool
    In homoskedastic GMM, take M'M less its diagonal, as the heteroskedastic form does, not less the diagonal's mean.
reweight : bool
    In two-step GMM, estimate the initial lambda again from weighted moments (step 1c of Arraiz et al. 2010).
covariance_at : {"final", "initial", "mixed"}
    In two-step GMM, the lambda that filters the covariance's regressors and errors. "mixed" takes the initial one for
    the regressors and the final one for the errors.
lambda_start : float or None
    Of two minima of the moments, take the one downhill from this value. None takes the admissible one.
lambda_limit : float or None
    Confine lambda to plus or minus this, as programs that search numerically do.
divisor : {"n-k", "n", "within"}
    What the residuals' sum of squares is divided by. "within" takes off a panel's fixed effects too.
"""

_INFERENCE = """
fit : Fit
    The fit of a single equation.
alternative : {"greater", "less", "two-sided"}
    The side on which the test rejects. "greater" means positive dependence.
alpha : float
    The significance level.
projection : {"pooled", "period"}
    On a panel, "period" projects WXβ on the regressors period by period, as Elhorst's routines do.
correction : {"fdr", "holm", "bonferroni", "none"}
    How p-values are adjusted for the number of units. "fdr" is Benjamini and Hochberg's false discovery rate.
reps : int
    The number of replicates or permutations.
seed : int or None
    The seed of the random draws. None draws afresh on every call.
n_jobs : int or None
    The number of workers, or -1 for all cores. None follows joblib's configuration. It never changes the draws.
progress : bool or None
    Whether to show a progress bar. None shows one on a terminal.
"""

_FILES = """
style : {"W", "B", "C", "U", "S", "Sn", "minmax", "spectral", "raw"}
    How the weights are scaled, named as in spdep. "W" makes each row sum to 1, and "raw" leaves them as given.
    "S" sums to the number of units that have neighbours, and "Sn" to that of all, as spdep's "S" does from 1.3-9.
ids : sequence or None
    An id for each unit, in order. None numbers them from 1.
coordinates : array or DataFrame
    Two columns: x and y, or longitude and latitude in degrees.
metric : {"planar", "great_circle", "ellipsoidal"}
    The last two take longitude and latitude, and measure in kilometres: on a sphere, or on the WGS 84 ellipsoid.
offset : float
    Added to every distance d before it is inverted, as in 1 / (d + 1).
least_distance : float or None
    A floor on d. Without it or an offset, units at no distance are refused under a decay.
snap : float or None
    Boundaries this close touch, in the map's units. None allows for rounding only.
decimal : {".", ","} or None
    The decimal mark, where the file does not settle it.
encoding : str or None
    Such as "cp1252". None goes by the byte-order mark, and otherwise tries UTF-8.
sheet : str or None
    The sheet of a workbook. None takes the first that has data.
confine : bool
    Refuse a study that reads any file outside its own folder. Otherwise each such file is named in a warning.
ax : Axes or None
    The matplotlib axes to draw on. None makes a new figure, and opens no window.
"""

# What two arguments mean to the statistics of a variable
OF_A_VARIABLE = """
w : Weights or None
    The weights. A fit brings its own.
ids : sequence or None
    The unit of each value. Without it, a Series meets the weights by its index if that is named or is text, and
    anything else by position.
"""

DESCRIPTIONS = _MODEL + _LIKELIHOOD + _ERRORS + _MOMENTS + _INFERENCE + _FILES
