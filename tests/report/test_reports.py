import io
import shutil

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.document.escape import csv_text
from tests.support import CRIME, INPUTS, SMOKING, STATES, STUDIES, needs_browser

HOSTILE = "<img src=x onerror=window.hit=1>|$\\x{%_\x1b[31m"


@pytest.mark.parametrize(
    ("format", "raw"), [("text", "\x1b"), ("markdown", "<img"), ("markdown", ">|"), ("latex", "\\x{"), ("html", "<img")]
)
def test_users_text_stays_text(columbus, format, raw):
    fit = sp.sar(CRIME, *columbus)
    rendered = sp.compare({HOSTILE: fit, "plain": sp.ols(CRIME, *columbus)}).render(format)
    assert raw not in rendered and "img src" in rendered and f"{fit.rho:.4g}" in rendered


def test_a_cell_is_never_a_spreadsheet_formula():
    assert csv_text([["=1+1", "@x", "-0.5", "-x"]]) == "'=1+1,'@x,-0.5,'-x\n"


def test_results_display_in_a_notebook(columbus):
    fit = sp.sar(CRIME, *columbus)
    for shown in (
        fit,
        fit.summary(),
        sp.moran(fit),
        sp.bootstrap(fit, reps=9, seed=1),
        sp.diagnose(CRIME, *columbus),
        audit("harviani2008"),
    ):
        assert "<table>" in shown._repr_html_()


def test_plots_draw_their_data(columbus, cigarettes):
    (data, w), shapes = columbus, INPUTS / "columbus.geojson"
    fit, panel = sp.sar(CRIME, data, w), sp.sar(SMOKING, *cigarettes, **STATES, effects="random")
    points = [
        sp.plots.moran_scatter(data["CRIME"], w),
        sp.plots.residuals(fit),
        sp.plots.normal(fit),
        sp.plots.neighbour_graph(w, shapes, id="POLYID"),
    ]
    assert [len(figure.axes[0].collections[-1].get_offsets()) for figure in points] == [49] * 4
    profiles = [sp.plots.likelihood_profile(fit), sp.plots.likelihood_profile(panel, "theta")]
    assert [max(figure.axes[0].lines[0].get_ydata()) for figure in profiles] == pytest.approx([fit.llf, panel.llf])
    histograms, classes = (
        sp.plots.bootstrap_histograms(sp.bootstrap(fit, reps=50, seed=1)),
        sp.plots.quantile_map(shapes, "CRIME", data, id="POLYID"),
    )
    assert len(histograms.axes) == len(classes.axes[0].get_legend().texts) == 4
    for figure in (*points, *profiles, histograms, classes):
        figure.savefig(io.BytesIO())


@needs_browser
def test_the_page_in_a_browser(tmp_path):
    from playwright.sync_api import sync_playwright

    claims = shutil.copytree(STUDIES / "avidati2009", tmp_path / "copy") / "claims.csv"
    claims.write_text(claims.read_text().replace("Section 4.3", HOSTILE))
    result = audit(claims.parent)
    (file := tmp_path / "audit.html").write_text(result.to_html(), encoding="utf-8")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking", "--disable-quic"]
        )
        page, requests = browser.new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(file.as_uri())
        rows, study = page.locator(".claims tbody tr:visible"), result.studies[0]
        assert rows.count() == len(study.claims) and page.locator(".plot circle:visible").count() == 8
        page.uncheck("input[name=explained]")
        assert rows.count() == len(study.claims) - study.counts["explained"]
        page.check("input[name=explained]")
        page.check("input[name=turns]")
        assert rows.count() == study.conclusions
        assert page.locator("img").count() == 0 and requests == [file.as_uri()]
        browser.close()
