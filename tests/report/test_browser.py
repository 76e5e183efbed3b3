"""The saved report in a real browser that can reach no network."""

import html
import json
import re
import shutil
import subprocess

import pytest
from viz_helpers import driven

import mne_roicouple as mrc

NAMES = [
    "<script>window.ran=1</script>",
    "a$b$_",
    '"><img src=x onerror="window.ran=1">',
]
TITLE, BAND, KEY = "</title><b>title", "1 <i>&amp;", "2'\"<u>"

# Goes in front of the page's own scripts, and reports once all has loaded.
PROBE = """<script>
const problems = [];
addEventListener("error", e => problems.push(e.message || e.target.outerHTML), true);
addEventListener("unhandledrejection", e => problems.push(String(e.reason)));
addEventListener("securitypolicyviolation", e => problems.push(e.blockedURI));
addEventListener("load", () => setTimeout(() => {
  const all = query => [...document.querySelectorAll(query)];
  all("#toc-navbar > a").forEach(link => link.click());
  all('label[data-mne-tag="power"] input').forEach(box => box.click());
  const found = JSON.stringify({
    problems, ran: window.ran || 0, title: document.title,
    widths: all("#content img").map(image => image.naturalWidth),
    cells: all("td").map(cell => cell.textContent),
    drawn: all("svg text").map(text => text.textContent),
    headings: all(".accordion-header a").map(link => link.textContent),
    markup: all("#content script, #content b, #content i, #content u").length,
  });
  document.documentElement.replaceChildren(document.createElement("pre"));
  document.querySelector("pre").textContent = found;
}));
</script>
<meta http-equiv="Content-Security-Policy" content="default-src data: 'unsafe-inline'">
"""


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed (on Debian: apt-get install chromium)")
    folder, activity = tmp_path_factory.mktemp("report"), driven(NAMES)
    results = {KEY: activity.roi_connect("trgc", bands={BAND: (8, 13)})}
    results["spectrum"] = activity.roi_connect("mim", fmin=8, fmax=13)
    file = folder / "report.html"
    mrc.make_report(activity, results, title=TITLE).save(file, open_browser=False)
    text = file.read_text("utf-8")
    charset = '<meta charset="UTF-8">'
    assert charset in text
    file.write_text(text.replace(charset, charset + PROBE, 1), "utf-8")
    options = [
        "--headless",
        "--no-sandbox",  # containers have no user namespaces
        "--disable-gpu",
        "--disable-background-networking",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=2000",
        "--dump-dom",
    ]
    done = subprocess.run(
        [chromium, *options, file.as_uri()],
        capture_output=True,
        timeout=300,
        check=True,
    )
    found = re.search(r"<pre>(.*)</pre>", done.stdout.decode("utf-8"), re.DOTALL)
    return json.loads(html.unescape(found[1]))


def test_it_loads_without_a_request_or_a_script_error(page):
    assert page["problems"] == []
    assert len(page["widths"]) == 2 and min(page["widths"]) > 500


def test_names_stay_text(page):
    assert not page["ran"] and not page["markup"] and page["title"] == TITLE
    assert set(NAMES) <= set(page["cells"]) and set(NAMES[:2]) <= set(page["drawn"])
    assert {f"TRGC: {KEY}", f"{BAND} (8–13 Hz)"} <= set(page["headings"])
