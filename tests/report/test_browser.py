"""The page in headless Chromium, where what a reader sees has to equal the tables."""

import re
import shutil

import numpy as np
import pytest

import fastsax
from benchmarks.report_cohort import measure
from fastsax.report.page import write_report
from tests.report.fixtures import NAMES, SUBJECTS

pytestmark = pytest.mark.slow

_OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
_UNITS_S = {"h": 3600, "min": 60, "s": 1}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    if (chromium := next(filter(None, found), None)) is None:
        pytest.skip("needs chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=_OFFLINE)


@pytest.fixture
def opened(browser, study, tmp_path):
    """Opens a job's report, and fails afterwards if the page complained or fetched anything."""
    page, trouble, file = browser.new_page(), [], tmp_path / "report.html"
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    requests = []
    page.on("request", lambda request: requests.append(request.url))

    def open_report(job):
        write_report(study / job, file)
        page.goto(file.as_uri())
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
        return page, fastsax.Results(study / job)

    yield open_report
    page.close()
    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


def rows(within, table):
    return within.locator(f"{table} tbody tr").evaluate_all(_ROWS)


def assert_shows(text, value):
    """To half of the last digit that it shows."""
    if text == "\N{EN DASH}":
        assert value != value
    elif parts := re.findall(r"([\d.,]+) (h|min|s)\b", text):
        seconds = sum(float(n.replace(",", "")) * _UNITS_S[unit] for n, unit in parts)
        step = 0.1 if "." in text else _UNITS_S[parts[-1][1]]
        assert seconds == pytest.approx(value, abs=0.501 * step)
    else:
        shown = float(text.rstrip("%").replace(",", ""))
        scale, step = 100 if "%" in text else 1, 0.1 if "." in text else 1e-9
        assert shown == pytest.approx(scale * value, abs=0.501 * step)


def assert_all_show(texts, values):
    for text, value in zip(texts, values, strict=True):
        assert_shows(text, value)


@pytest.mark.parametrize("job", ["results", "evaluation"])
def test_its_figures_equal_the_tables(opened, job):
    page, results = opened(job)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    subjects, quality = results.table("subjects"), results.table("quality")
    cards = page.locator("article").all()
    assert [card.locator("h3 bdi").inner_text() for card in cards] == list(SUBJECTS)
    for card, subject in zip(cards, SUBJECTS, strict=True):
        own = subjects[(subjects.subject == subject) & (subjects.duration_s > 0)]
        for (name, _, *shown), row in zip(rows(card, ".times"), own.itertuples(), strict=True):
            assert name == row.activity
            assert_all_show(shown, [row.duration_s, row.share_of_worn, row.bouts])
        own = quality[quality.subject == subject].set_index("recording")
        columns = ["duration_s", "gap_s", "non_wear_s", "clipped_s", "rest_error_mg", "confidence"]
        assert [row[0] for row in rows(card, ".recordings")] == list(own.index)
        for name, *shown in rows(card, ".recordings"):
            assert_all_show(shown, own.loc[name, columns])
        flags = set(" ".join(own["flags"].dropna()).split())
        assert set(card.locator(".chip").all_inner_texts()) == flags

    bouts = results.table("bouts").groupby("activity").duration_s
    overall = rows(page, "#overview .times")
    assert {row[0] for row in overall} == set(bouts.groups) >= set(NAMES)
    for name, _, time, _, count in overall:
        assert_all_show([time, count], [bouts.sum()[name], bouts.count()[name]])
    length, worn = quality.duration_s.sum(), quality.worn_s.sum()
    tiles = [len(SUBJECTS), len(quality), length, worn / length, quality["flags"].count()]
    assert_all_show(page.locator("#overview .tiles dd").all_inner_texts()[:5], tiles)
    for name, cause in results.failed.items():
        assert f"{name}: {cause}" in page.locator("#quality").inner_text()


def test_the_hours_are_drawn_as_the_table_has_them(opened):
    page, results = opened("results")
    hourly = results.table("hourly")
    heights = page.locator(".hours > div").evaluate_all(
        "hours => hours.map(h => [...h.children].map(i => i.offsetHeight / h.offsetHeight))"
    )
    for hour, drawn in enumerate(heights):
        seconds = hourly[(hourly.hour == hour) & (hourly.duration_s > 0)].duration_s
        assert drawn == pytest.approx(list(seconds / seconds.sum()), abs=0.01)
    assert [hour for hour, drawn in enumerate(heights) if drawn] == [0, 1, 2, 22, 23]


def test_an_evaluations_scores_equal_its_tables(opened):
    page, results = opened("evaluation")
    confusion, classes = results.table("confusion"), results.table("per_class")
    for (name, *shown), row in zip(rows(page, ".confusion"), classes.itertuples(), strict=True):
        counts = confusion[confusion.activity == name].pieces
        assert_all_show([s or "0" for s in shown], [*counts, row.recall, row.precision, row.f1])
    subjects = results.table("per_subject").set_index("subject")
    assert sorted(row[0] for row in rows(page, ".spread")) == sorted(SUBJECTS)
    for name, _, *shown in rows(page, ".spread"):
        assert_all_show(shown, subjects.loc[name, ["accuracy", "macro_f1", "pieces"]])
    right = confusion[confusion.activity == confusion.predicted].pieces.sum()
    assert_shows(page.locator("#scores dd").first.inner_text(), right / confusion.pieces.sum())


@pytest.mark.parametrize("job", ["results", "evaluation"])
def test_names_are_text_with_one_colour_each_and_the_page_fits_a_phone(opened, job):
    page, _ = opened(job)
    assert page.locator("b, script, img[src=x]").count() == 0
    swatches = page.locator(".named").evaluate_all(
        "all => all.map(n => [n.textContent, getComputedStyle(n.firstChild).backgroundColor])"
    )
    pairs = {(name, colour) for name, colour in swatches if name in NAMES}
    assert len(pairs) == len(dict(pairs)) == len(set(dict(pairs).values())) == len(NAMES)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_cohorts_page_leads_with_its_summary_and_fits_a_phone(browser, tmp_path):
    measure(tmp_path, subjects=6, bout_s=300)
    summary = fastsax.Results(tmp_path / "results").table("summary")
    page = browser.new_page(viewport={"width": 360, "height": 700})
    page.goto((tmp_path / "report.html").as_uri())
    assert page.locator("section").evaluate_all("all => all.map(s => s.id)")[:2] == [
        "cohort",
        "subjects",
    ]
    assert page.locator("#cohort dd").first.inner_text() == f"{summary.included.sum()} of 6"
    for (name, _, *shown), row in zip(rows(page, ".cohort"), summary.itertuples(), strict=True):
        assert name == row.subject
        active_s = row.moderate_s + row.vigorous_s
        assert_all_show(shown[:4], [row.valid_days, np.round(row.steps), active_s, row.sleep_s])
    included = summary[summary.included]
    assert_shows(page.locator(".spreads strong").last.inner_text(), included.sleep_s.median())
    titles = page.locator(".bins").first.locator("i").evaluate_all("all => all.map(i => i.title)")
    assert sum(int(title.rpartition(" ")[2]) for title in titles) == len(included)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.close()
