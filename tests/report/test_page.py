import csv
import io
from xml.etree import ElementTree

import pytest

from gaitstream.report.page import render_page
from gaitstream.report.stride_table import stride_table
from tests.support.browser import chromium, open_page
from tests.support.reporting import leg, stride, study_of, trial_of

MARKS = ["<img src=x onerror=a()>", "</td><script>a()</script>", "=1+1;@SUM(A1)", "$\\x{$ {{7*7}} +/#", "坂 \uffff é"]
FILE_NAME = '-<b>"&.toml'


@pytest.fixture(scope="module")
def study():
    def strides(late_s):
        keys = {"stride_length_m": 1.2, "stance_time_s": 0.6}
        return [stride(i + late_s, speed_m_s=1 + i % 3 / 50, **keys) for i in range(39)] + [stride(40, reason="drift")]

    legs = leg("left", strides(0)), leg("right", strides(0.5)), leg("_spare", strides(0), "shank")
    marks = [(8.0 * index, label) for index, label in enumerate(MARKS)]
    study = study_of(trial_of(*legs, name=FILE_NAME, marks=marks, belt=[(0, 1.0, None)]))
    study.warnings.append("<i>a note</i>")
    return study


def test_the_page_stands_alone_keeps_text_as_text_and_hands_out_its_figures(study, tmp_path):
    path = tmp_path / "page.html"
    path.write_text(render_page(study, "<u>.csv"), "utf-8")
    with chromium() as browser, open_page(browser, viewport={"width": 800, "height": 900}) as page:
        fetched = []
        page.on("request", lambda request: request.url.startswith("data:") or fetched.append(request.url))
        page.goto(path.as_uri())
        assert fetched == [path.as_uri()]
        assert page.title() == f"Gait report: {FILE_NAME}"
        assert page.locator("script, i, u, td *, h1 b").count() == 0
        assert set(MARKS) <= set(page.locator("td").all_text_contents())
        assert page.locator(".empty").count() == 0
        assert page.locator("img").evaluate_all("all => all.map(each => each.naturalWidth > 300)") == [True] * 5
        assert page.evaluate("document.documentElement.scrollWidth") <= 800
        saved = {}
        for name in ("conditions.svg", "bland-altman-speed.pdf"):
            with page.expect_download() as download:
                page.click(f"a[download='{name}']")
            saved[download.value.suggested_filename] = download.value.path().read_bytes()
    assert saved["bland-altman-speed.pdf"].startswith(b"%PDF")
    assert b"/Type3" not in saved["bland-altman-speed.pdf"]
    texts = [element.text for element in ElementTree.fromstring(saved["conditions.svg"]).findall(".//{*}text")]
    assert {MARKS[0], MARKS[3], "_spare (shank)", "Speed (m/s)"} <= set(texts)


def test_no_cell_of_the_table_is_a_formula_whichever_separator_a_spreadsheet_expects(study):
    text = stride_table(study)
    rows = list(csv.DictReader(io.StringIO(text)))
    assert len(rows) == 120
    assert {row["input"] for row in rows} == {f"'{FILE_NAME}"}
    assert {f"{MARKS[1]} · 1.00 m/s", "'=1+1;'@SUM(A1) · 1.00 m/s"} <= {row["condition"] for row in rows}
    for separator in ",;":
        cells = [cell for row in csv.reader(io.StringIO(text), delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert (rows[5]["speed_m_s"], rows[5]["reference_speed_m_s"], rows[5]["valid"]) == ("1.04", "1.0", "true")
    assert (rows[39]["speed_m_s"], rows[39]["reason"], rows[39]["valid"]) == ("", "drift", "false")


@pytest.mark.parametrize("strides", [[], [stride(0, reason="not walking")], [stride(0, speed_m_s=1.0)]])
def test_too_few_strides_still_give_a_page_that_says_what_is_missing(strides, tmp_path):
    (tmp_path / "true.csv").write_text("start_s,end_s,speed_m_s\n0,1,1.1\n")
    page = render_page(study_of(trial_of(leg("left", strides)), tmp_path / "true.csv"), "strides.csv")
    assert "This needs two valid strides" in page
    assert ">nan" not in page
    assert ("No stride was found" in page) == (not strides)
    assert ("−0.100" in page) == any(each.valid for each in strides)
