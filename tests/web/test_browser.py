import shutil
import zipfile

import pytest

import spreplicate as sp
from spreplicate.audit import load_study
from tests.audit.theses import DATA, WEIGHTS, tables, write_thesis
from tests.support import needs_browser

LONG = 120_000


@pytest.fixture
def page(server):
    from playwright.sync_api import sync_playwright

    address, requests, errors = f"http://127.0.0.1:{server.port}/", [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-background-networking", "--disable-quic"]
        )
        own = browser.new_page()
        own.on("request", lambda request: requests.append(request.url))
        own.on("pageerror", lambda error: errors.append(error))
        own.goto(address)
        yield own
        browser.close()
    assert not errors and all(url.startswith(address) for url in requests)


def tab_to(page, selector):
    target = page.locator(selector)
    target.wait_for()
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("own => own === document.activeElement"):
            return
    pytest.fail(f"The keyboard does not reach {selector}.")


def seen(page, file):
    """Keeps a picture to look at, and says whether the page fits the window's width."""
    page.screenshot(path=file, full_page=True)
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@needs_browser
@pytest.mark.parametrize("width", [1280, 360])
def test_from_a_pdf_to_the_wrong_cell_by_keyboard(page, tmp_path, width):
    data = sp.read_table(DATA)
    data.loc[7, "MSKN"] += 1
    page.set_viewport_size({"width": width, "height": 800})
    for name, file in {
        "document": write_thesis(tmp_path / "thesis.pdf", tables(data)),
        "data": DATA,
        "weights": WEIGHTS,
    }.items():
        tab_to(page, f"#{name}")
        page.set_input_files(f"#{name}", file)
    assert seen(page, tmp_path / "1.png")
    tab_to(page, "button:has-text('Read the files')")
    page.keyboard.press("Enter")

    page.wait_for_function("() => document.querySelector('figure img')?.naturalWidth > 100", timeout=LONG)
    assert page.get_by_label("X2").first.input_value() == "MSKN" and seen(page, tmp_path / "2.png")
    tab_to(page, "[id='sem.response']")
    page.keyboard.press("Home")  # "Not known"
    tab_to(page, "button:has-text('Run the audit')")
    page.keyboard.press("Enter")

    page.locator("progress").wait_for()
    page.get_by_text("The audit is done").wait_for(timeout=LONG)
    assert f"MSKN of code {data.code[7]} is" in page.inner_text("ol") and seen(page, tmp_path / "3.png")
    with page.expect_download() as download:
        page.get_by_text("Download the study folder").press("Enter")
    zipfile.ZipFile(download.value.path()).extractall(tmp_path / "kept")
    recipes = load_study(tmp_path / "kept/study").recipes
    assert recipes["sar"].sample.data == DATA.name and recipes["sem"].sample.data is None
    with page.expect_download() as download:
        page.get_by_text("Download the report").press("Enter")
    assert "MSKN of code" in download.value.path().read_text(encoding="utf-8")
    page.get_by_text("Read the report").press("Enter")
    page.locator(".finding").first.wait_for()
    assert seen(page, tmp_path / "4.png")


@needs_browser
def test_one_click_runs_the_example(page):
    page.get_by_text("Run an example").click()
    page.get_by_text("The audit is done").wait_for(timeout=LONG)
    assert "by position" in page.inner_text("ol")
