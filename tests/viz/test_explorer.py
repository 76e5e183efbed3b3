"""The explorer in a real browser, by real clicks, against the results' values."""

import io
import re

import mne_connectivity
import numpy as np
import pandas as pd
import pytest
from matplotlib import colormaps
from PIL import Image
from viz_helpers import desikan, driven, result, symmetric

import mne_roicouple as mrc
from mne_roicouple.results.view import make_view
from mne_roicouple.viz import explore
from mne_roicouple.viz.explorer import page as pages

FREQS = np.arange(1, 45.5, 0.5)
ALPHA = (FREQS >= 8) & (FREQS <= 13)
NAMES = desikan()
OCCIPITAL = NAMES.index("lateraloccipital-lh")


def spectra(n=68, sign=1, seed=0):
    """Random values of the shape (n, n, n_freqs); sign=0 gives no symmetry."""
    values = np.random.default_rng(seed).uniform(0.1, 0.5, (n, n, len(FREQS)))
    values[np.diag_indices(n)] = np.nan
    return values + sign * values.transpose(1, 0, 2)


def number(text):
    return float(text.replace("−", "-"))


def shown(value):
    return pytest.approx(value, rel=0.0051)  # three digits


class Reader:
    """What someone in front of the page can do and see."""

    def __init__(self, page):
        self.page = page
        page.wait_for_selector("#problem", state="hidden")

    def point(self, panel, right, down):
        """Move the pointer to shares of a picture's width and height."""
        canvas = self.page.locator(f"#{panel} canvas")
        canvas.evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
        box = canvas.bounding_box()
        self.x = box["x"] + right * box["width"]
        self.y = box["y"] + down * box["height"]
        self.page.mouse.move(self.x, self.y)
        return self.tip()

    def click(self, panel, right, down):
        self.point(panel, right, down)
        self.page.mouse.click(self.x, self.y)

    def tip(self):
        return self.page.text_content("#tip").split("\n")

    def color(self):
        clip = {"x": self.x, "y": self.y, "width": 1, "height": 1}
        picture = Image.open(io.BytesIO(self.page.screenshot(clip=clip)))
        return picture.convert("RGB").getpixel((0, 0))

    def text(self, selector):
        return self.page.text_content(selector)

    def rows(self):
        script = "rows => rows.slice(1).map(r => [...r.cells].map(c => c.textContent))"
        return self.page.eval_on_selector_all("tr", script)

    def saved(self, button):
        with self.page.expect_download() as download:
            self.page.click(button)
        return download.value.path()

    def table(self):
        return pd.read_csv(self.saved("#save-table"))

    def find(self, text):
        self.page.fill("#find", text)
        self.page.keyboard.press("Enter")


@pytest.fixture
def read(open_page, tmp_path):
    def open_explorer(results, width=1300, **options):
        explore(results, **options).save(tmp_path / "explorer.html", overwrite=True)
        return Reader(open_page(tmp_path / "explorer.html", width))

    return open_explorer


def test_pointing_and_clicking_show_the_values_of_the_result(read):
    values = spectra()
    alpha = values[..., ALPHA].mean(axis=2)
    reader = read(result(values, NAMES, "mim", FREQS))
    assert reader.text("#heading") == "MIM, alpha (8–13 Hz)"
    # The back of the left hemisphere, seen from the side
    name, total = reader.point("cortex", 0.46, 0.29)
    assert name == "lateraloccipital-lh"
    assert number(total.split(": ")[1]) == shown(np.nansum(alpha[OCCIPITAL]))

    reader.click("cortex", 0.46, 0.29)
    assert reader.page.input_value("#find") == "lateraloccipital-lh"
    strongest = np.sort(np.delete(alpha[OCCIPITAL], OCCIPITAL))[::-1][:20]
    assert [number(value) for _, value in reader.rows()] == shown(strongest)
    edge, value = reader.point("cortex", 0.54, 0.29)
    assert edge == "lateraloccipital-lh – lateraloccipital-rh"
    other = NAMES.index("lateraloccipital-rh")
    assert number(value[5:]) == shown(alpha[OCCIPITAL, other])

    reader.click("matrix", 0.9, 0.1)
    edge, value = reader.tip()
    row, column = map(NAMES.index, edge.split(" – "))
    assert NAMES[row].endswith("-lh") and NAMES[column].endswith("-rh")
    assert number(value[5:]) == shown(alpha[row, column])
    freq, of_all, of_seed, of_edge = reader.point("spectrum", 0.6, 0.3)
    (k,) = np.flatnonzero(FREQS == number(freq[:-3]))
    assert of_edge.startswith(edge)
    assert [
        number(line.split(": ")[1]) for line in (of_all, of_seed, of_edge)
    ] == shown(
        [
            np.nanmean(values[..., k]),
            np.nanmean(values[OCCIPITAL, :, k]),
            values[row, column, k],
        ]
    )

    reader.click("circle", 0.1, 0.46)  # the middle of the left side
    assert re.fullmatch(".*-lh", seed := reader.page.input_value("#find"))
    assert seed != "lateraloccipital-lh" and seed in reader.text("#circle figcaption")


def test_a_cell_has_the_colour_of_its_value(read):
    values = symmetric(3)
    np.fill_diagonal(values, np.nan)
    values[0, 2] = values[2, 0] = 1
    reader = read(result(values))
    reader.page.focus("#matrix canvas")
    for _ in range(3):
        reader.page.keyboard.press("ArrowRight")
    assert reader.tip() == ["r0 – r2", "MIM: 1"]
    ring = reader.page.locator("#cursor").bounding_box()
    reader.x = ring["x"] - 4
    reader.y = ring["y"] - 4
    assert reader.color() == tuple(colormaps["viridis"](1.0, bytes=True)[:3])
    assert reader.page.is_hidden("#cortex") and reader.page.is_hidden("#spectrum")


def test_a_dragged_band_and_a_threshold_reach_the_saved_table(read):
    values = {"rest": spectra(6), "task": spectra(6, seed=1)}
    reader = read({key: result(each, freqs=FREQS) for key, each in values.items()})
    high = number(reader.point("spectrum", 0.7, 0.3)[0][:-3])
    reader.page.mouse.down()
    low = number(reader.point("spectrum", 0.5, 0.3)[0][:-3])
    reader.page.mouse.up()
    reader.page.fill("#threshold", "0.6")
    reader.page.select_option("#condition", "task")
    assert reader.text("#heading") == f"MIM, task, {low:g}–{high:g} Hz"
    band = values["task"][..., (FREQS >= low) & (FREQS <= high)].mean(axis=2)
    table = reader.table()
    assert 0 < len(table) == (band >= 0.6).sum() / 2 < 15
    ends = [table[end].str[1].astype(int) for end in ("seed", "target")]
    np.testing.assert_allclose(table["value"], band[*ends], rtol=1e-6)
    assert set(table["condition"]) == {"task"}

    picture = Image.open(reader.saved("#save-picture"))
    assert picture.width > 3000
    assert len(picture.reduce(8).getcolors(1 << 24)) > 200


def test_every_kind_of_result_is_ranked_as_in_the_fixed_figures(read):
    activity = driven("ABCDE")
    methods = ["trgc", "gc", "imcoh", "cohy", "mim_debiased"]
    lower = np.tril(symmetric(5))
    results = [
        *activity.roi_connect(methods, fmin=8, fmax=13),
        activity.roi_connect("wpli", fmin=8, fmax=13, indices=([3, 0], [1, 4])),
        activity.pac_asb(5, 30),
        mrc.difference(result(symmetric(5)), result(symmetric(5, seed=1))),
        mne_connectivity.Connectivity(lower.ravel(), 5, list("ABCDE"), method="coh"),
    ]
    reader = read(results)
    for position, con in enumerate(results):
        reader.page.select_option("#measure", index=position)
        view = make_view(con)
        link = "→" if view.ordered else "–"
        expected = view.strongest_table()
        rows = [row for row in reader.rows() if not row[0].startswith("Within")]
        expected = expected.head(len(rows))
        assert len(rows) >= 2, view.title
        names = [f"{a} {link} {b}" for a, b in zip(expected.seed, expected.target)]
        assert [name for name, _ in rows] == names, view.title
        assert [number(value) for _, value in rows] == shown(list(expected.value))


def test_direction_is_shown_and_the_seed_survives_a_change_of_measure(read):
    activity = driven("CBA")  # C drives B
    trgc, gc = activity.roi_connect(["trgc", "gc"], bands={"alpha": (8, 13)})
    reader = read([trgc, gc])
    assert reader.rows()[0][0] == "C → B"
    reader.page.focus("#circle canvas")
    reader.page.keyboard.press("ArrowDown")
    name, outflow = reader.tip()
    net = np.nansum(trgc.get_data("dense")["CBA".index(name)])
    assert outflow.startswith("Net outflow")
    assert number(outflow.split(": ")[1]) == shown(net)

    reader.find("b")
    reader.page.select_option("#measure", "Granger causality")
    assert {name for name, _ in reader.rows()} == {"B → A", "B → C"}
    reader.page.select_option("#flow", "to")
    name, value = reader.rows()[0]
    assert name == "C → B" and number(value) == shown(gc.get_data("dense")[0, 1, 0])


def test_a_test_shows_its_p_values_and_what_is_significant(read):
    test = mrc.stats.surrogate_test(
        driven("ABCD"), "mim", fmin=8, fmax=13, n_surrogates=99, random_state=0
    )
    reader = read(test, alpha=0.01)  # the smallest p-value that 99 surrogates give
    assert [row[0] for row in reader.rows()] == ["A – B"]
    assert "corrected p ≤ 0.01 at any bin" in reader.text("#notes")
    reader.page.focus("#matrix canvas")
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        reader.page.keyboard.press(key)
    assert reader.tip()[::2] == ["A – B", "smallest corrected p = 0.01 (significant)"]
    assert reader.text("[aria-pressed=true]") == "A – B"

    reader.page.uncheck("#significant")
    table = reader.table().set_index(["seed", "target"]).sort_index()
    expected = (
        test.to_data_frame().groupby(["seed", "target"])["pvalue_corrected"].min()
    )
    np.testing.assert_allclose(table["smallest_corrected_p"], expected, rtol=1e-6)
    assert list(table["significant"]) == list(expected <= 0.01)


def test_a_test_without_a_finding_says_so_and_shows_its_values(read):
    test = mrc.stats.surrogate_test(
        driven("ABCD"), "mim", fmin=8, fmax=13, n_surrogates=99, random_state=0
    )
    reader = read(test, alpha=0.001)
    assert reader.text("#notes").startswith("Nothing is significant here.")
    assert len(reader.rows()) == 6
    reader.page.check("#significant")
    assert not reader.rows()


def test_values_of_regions_need_no_matrix(read):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(12, 68, 1))
    data[:, OCCIPITAL] -= 9
    people = [mrc.RegionValues(each, [10.0], NAMES) for each in data]
    test = mrc.stats.compare(people, random_state=0)
    reader = read(test)
    assert reader.page.is_hidden("#matrix") and reader.page.is_hidden("#circle")
    name, value, pvalue = reader.rows()[0]
    assert name == "lateraloccipital-lh"
    assert number(value) == shown(test.statistic.data[OCCIPITAL, 0])
    assert number(pvalue) == shown(test.pvalue_corrected.data[OCCIPITAL, 0])
    reader.click("cortex", 0.46, 0.29)
    assert reader.text("[aria-pressed=true]") == name


def test_keys_suffice_in_a_narrow_window(read):
    reader = read(result(spectra(), NAMES, "mim", FREQS), width=360)
    page = reader.page
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    for _ in range(12):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.parentElement.id") == "cortex":
            break
    for key in ("ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert reader.tip() == [page.input_value("#find"), "The seed"]
    for key in ("Tab", "ArrowRight", "Shift+ArrowRight", "Escape"):
        page.keyboard.press(key)
    assert reader.text("#heading") == "MIM, 8.5–14 Hz"
    assert page.input_value("#find") == ""
    reader.find("no such region")
    assert "No region" in page.eval_on_selector("#find", "f => f.validationMessage")


def test_names_stay_text(read):
    names = ["</script><script>window.ran=1</script>", '=1+1,"a"', "<!--$data é"]
    title = "</title><b>$script"
    reader = read({"<i>&amp;": result(symmetric(3), names)}, title=title)
    assert reader.page.title() == title
    assert reader.text("#heading") == "MIM, <i>&amp;"
    assert f"{names[0]} – {names[2]}" in [name for name, _ in reader.rows()]
    assert reader.page.evaluate("window.ran ?? document.querySelector('b, i')") is None
    table = reader.table()
    assert {*table["seed"], *table["target"]} == {names[0], f"'{names[1]}", names[2]}


def test_it_shows_itself_in_a_notebook(open_page, tmp_path):
    explorer = explore(result(symmetric(3)))
    file = tmp_path / "notebook.html"
    file.write_text(f'<meta charset="utf-8">{explorer._repr_html_() * 2}', "utf-8")
    page = open_page(file)
    first, second = (Reader(frame) for frame in page.frames[1:])
    first.page.click("td button")
    assert first.page.is_enabled("#clear") and second.page.is_disabled("#clear")
    page.wait_for_function("document.querySelector('iframe').style.height != '900px'")


def test_two_measures_at_all_frequencies_take_under_5_mb():
    both = [result(spectra(sign=0, seed=k), NAMES, "gc", FREQS) for k in (0, 1)]
    assert len(explore(both).html.encode()) < 5e6


def test_what_is_too_large_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(pages, "MOST_VALUES", 1000)
    with pytest.raises(ValueError, match="hold 1,335 values.*bands="):
        explore(result(spectra(6), freqs=FREQS))


@pytest.mark.parametrize(
    ("results", "options", "error", "message"),
    [
        ([], {}, ValueError, "nothing to explore"),
        (np.eye(3), {}, TypeError, "cannot show a ndarray"),
        (driven(), {}, TypeError, "cannot show a ROIActivity"),
        (result(symmetric(3)), {"alpha": 5}, ValueError, "alpha must"),
    ],
)
def test_bad_input(results, options, error, message):
    with pytest.raises(error, match=message):
        explore(results, **options)


def test_saving_overwrites_only_when_told(tmp_path):
    explorer = explore(result(symmetric(3)))
    explorer.save(tmp_path / "page.html")
    with pytest.raises(FileExistsError):
        explorer.save(tmp_path / "page.html")
    with pytest.raises(ValueError, match="must end in .html"):
        explorer.save(tmp_path / "page.png")
