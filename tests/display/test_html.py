import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pandas as pd
import pytest

from tests.sample_result import HOSTILE_NAMES, SampleResult, result_of, schedule_of
from vaxopt.display.charts import Axis, Bars, Chart
from vaxopt.results.evidence import Benchmark
from vaxopt.results.versions import versions
from vaxopt.writing.report import report_page


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.addresses = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


def test_the_report_has_every_part_and_names_no_folder():
    regions = pd.DataFrame({"region": ["Aland"], "population": [30_129]})
    regions.attrs["source"] = "/private/regions.csv"
    result = result_of(schedule_of(["A"]), regions=regions, doses=1_234_567.25, cap=None)
    html = report_page(result)
    expected = ["A gets the most.", "Global optimum", "333,333", "Assumed A", "1,234,567.25"]
    expected += ["1 row, from regions.csv", "Aland", *result.evidence(), *versions().values()]
    assert set(expected) <= set(Page(html).texts)
    assert "private" not in html


@pytest.mark.parametrize("render", [report_page, SampleResult._repr_html_])
def test_names_stay_text(render):
    names = ['"><script>alert(1)</script>', "\x1b[31m", *HOSTILE_NAMES[:-1]]
    page = Page(render(result_of(schedule_of(names), **{names[0]: names[0]})))
    assert not {"script", "b"} & set(page.tags)
    assert {names[0], r"\x1b[31m", *names[2:]} <= set(page.texts)


@pytest.mark.filterwarnings("error")
def test_charts_are_embedded_with_names_as_text(monkeypatch):
    def charts(result):
        bars = Bars(range(3), result.table.sum(), "_$b_$")
        return {"bars": lambda: Chart("$c_$", Axis(names=list(result.table)), Axis(), [bars])}

    monkeypatch.setattr(SampleResult, "charts", charts)
    names = ["<b>", "$a_$", "東京"]
    (address,) = Page(report_page(result_of(schedule_of(names)))).addresses
    svg = base64.b64decode(address.removeprefix("data:image/svg+xml;base64,"))
    assert {*names, " _$b_$", "$c_$"} <= set(ElementTree.fromstring(svg).itertext())


def test_a_long_table_is_whole_in_the_report_and_cut_in_a_notebook():
    result = result_of(schedule_of([f"r{n}" for n in range(3111)]).T)
    assert "r3110" in Page(report_page(result)).texts
    view = result._repr_html_()
    assert "3,091 more rows" in view
    assert len(view) < 10_000


def test_a_disagreeing_benchmark_replaces_the_verdict():
    texts = Page(report_page(result_of(schedule_of(["A"]), Benchmark("formula", 0.1)))).texts
    assert "Disagrees with its benchmark" in texts
    assert "Global optimum" not in texts
