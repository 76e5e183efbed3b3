"""The saved report in a real browser that can reach no network."""

import pytest
from viz_helpers import driven

import mne_roicouple as mrc

NAMES = [
    "<script>window.ran=1</script>",
    "a$b$_",
    '"><img src=x onerror="window.ran=1">',
]
TITLE, BAND, KEY = "</title><b>title", "1 <i>&amp;", "2'\"<u>"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    activity = driven(NAMES)
    results = {KEY: activity.roi_connect("trgc", bands={BAND: (8, 13)})}
    results["spectrum"] = activity.roi_connect("mim", fmin=8, fmax=13)
    file = tmp_path_factory.mktemp("report") / "report.html"
    mrc.make_report(activity, results, title=TITLE).save(file, open_browser=False)
    return file, results


def test_it_loads_offline_and_names_stay_text(open_page, report):
    page = open_page(report[0])

    def texts(selector):
        return set(page.locator(selector).all_text_contents())

    widths = page.eval_on_selector_all("#content img", "a => a.map(i=>i.naturalWidth)")
    assert len(widths) == 1 and min(widths) > 500
    assert page.title() == TITLE
    assert not any(frame.evaluate("window.ran") for frame in page.frames)
    assert not texts("#content script, #content b, #content i, #content u")
    assert set(NAMES) <= texts("td") and set(NAMES[:2]) <= texts("svg text")
    assert f"TRGC: {KEY}" in texts(".accordion-header a")
    assert f"{BAND} (8–13 Hz)" in texts("p")
    page.locator("#toc-navbar > a").last.click()


def test_its_explorer_shows_every_result(open_page, report):
    file, results = report
    explorer = open_page(file).frame_locator("iframe")
    explorer.locator("td button").first.click()
    assert explorer.locator("h2").text_content() == f"TRGC, {KEY}, {BAND} (8–13 Hz)"
    edge, value = explorer.locator("td").all_text_contents()[:2]
    assert edge == f"{NAMES[0]} → {NAMES[1]}"
    assert value == f"{results[KEY].get_data('dense')[0, 1, 0]:.3g}"
    explorer.locator("#measure").select_option("MIM")
    chosen = explorer.locator("[aria-pressed=true]")
    assert chosen.text_content() == f"{NAMES[0]} – {NAMES[1]}"
