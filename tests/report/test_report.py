import base64
import html
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.report.analysis import _round_times as round_times
from bayeslife.report.blocks import Picture
from tests.support import field_data

FLUID = bl.datasets.load("fluid_34kv")
FIELD = field_data().labelled(unit="hours")
TEXT = '<b class="x">$a^$ & 時間 {{ 1 + 1 }}'


class Page(HTMLParser):
    def __init__(self, result, folder, **options):
        super().__init__()
        result.report(folder / "report.html", **options)
        self.source, self.tags = (folder / "report.html").read_text(encoding="utf-8"), []
        self.feed(self.source)
        self.text = html.unescape(re.sub("<[^>]*>", " ", self.source))
        self.warnings = [html.unescape(x) for x in re.findall("<li>(.*)</li>", self.source)]

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def row(self, caption, label):
        table = self.source.split(f"<h3>{caption}")[1].split("</table>")[0]
        cells = table.split(f'"row">{label}</th>')[1].split("</tr>")[0]
        return [float(x.replace(",", "")) for x in re.findall(">([^<]+)</td>", cells)]


@pytest.fixture
def without_pictures(monkeypatch):
    """Rendering takes most of a report's time."""
    monkeypatch.setattr(Picture, "of", lambda caption, *args, **options: Picture(caption, ""))


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    data, priors = FLUID.labelled(TEXT, TEXT, [TEXT]), {"rate": bl.GammaPrior(2, 1)}
    post = bl.sample(data, "exponential", priors, method="quadrature", draws=100, random_seed=321)
    ranking = bl.compare(data, ["exponential", "weibull"])
    folder = tmp_path_factory.mktemp("report")
    return Page(post, folder, at=[2, 50], horizon=5, level=0.9, ranking=ranking)


def test_the_numbers_are_those_of_the_closed_forms(page):
    time = FLUID.count @ FLUID.lower
    rate = stats.gamma(10, scale=1 / (1 + time))
    expected = [(1 + 2 / (1 + time)) ** -10, *np.exp(-2 * rate.ppf([0.95, 0.05]))]
    assert page.row("Reliability", "2") == pytest.approx(expected, abs=0.005)  # as rounded
    beside = page.row("Maximum likelihood beside", "rate")
    assert (beside[0], beside[3]) == pytest.approx((8 / time, rate.mean()), abs=5e-5)
    failures = 11 * (1 - (1 + 5 / (1 + time)) ** -10)
    assert page.row("Failures among 11", "5")[0] == pytest.approx(failures, rel=0.05)


def test_it_states_the_whole_analysis(page):
    for text in (
        "19 units, 8 failures, 11 right censored",
        "rate ~ Gamma(shape 2, rate 1)",
        "exponential is number 1 of the 2 families",
        "90% equal-tailed",
        "The data end at 7.35",
        "Anderson–Darling",
        "simulated from the posterior",
        f"bayeslife {bl.__version__}",
        "seed of the posterior: 321",
    ):
        assert text in page.text
    assert "There is no" not in page.text


def test_it_is_self_contained_and_users_text_stays_text(page):
    assert not {tag for tag, _ in page.tags} & {"script", "b", "iframe"}
    links = [attrs[key] for _, attrs in page.tags for key in ("src", "href") if key in attrs]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert f"Life data analysis: {TEXT}" in page.text
    pictures = [attrs["src"].partition(",")[2] for tag, attrs in page.tags if tag == "img"]
    words = ["".join(ElementTree.fromstring(base64.b64decode(x)).itertext()) for x in pictures]
    assert len(words) == 11
    assert f"Time ({TEXT})" in words[1]


def test_what_the_data_do_not_define_is_stated(tmp_path, without_pictures):
    data = bl.LifeData.right_censored([100], [0], [20])
    with pytest.warns(bl.PriorWarning):
        post = bl.sample(data, "exponential", {"rate": bl.GammaPrior(2, 900)}, method="quadrature")
    page = Page(post, tmp_path)
    assert "rests on the prior" in page.warnings[0]
    assert "no maximum likelihood estimate" in page.warnings[-1]
    assert "the fit cannot be checked" in page.text
    post = bl.sample(bl.LifeData.complete([1, 2, 4]), "exponential", method="quadrature")
    assert "There is no forecast." in Page(post, tmp_path, horizon=1).text


def test_a_rejected_family_is_among_the_warnings(tmp_path, without_pictures):
    fit = bl.fit(bl.datasets.load("glass_strength"), "exponential", "mps")
    page = Page(fit, tmp_path)
    assert "may not suit these data" in page.warnings[-1]
    assert page.row("Estimates", "rate")[0] == pytest.approx(fit.params["rate"], rel=1e-4)
    assert Page(fit, tmp_path).source == page.source


@pytest.mark.parametrize("unit", [1e-18, 1, 1e21])
def test_default_times_are_round_in_any_unit(unit):
    times = round_times(bl.LifeData.complete(np.array([13.0, 31, 47]) * unit))
    assert times / unit == pytest.approx([10, 20, 30, 40], rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 5}, "needs a posterior"),
        ({"at": [-1]}, r"at\[0\]"),
        ({"level": 95}, "between 0 and 1"),
        ({"ranking": ["weibull"]}, "bayeslife.compare"),
    ],
)
def test_bad_options_leave_the_old_page(tmp_path, options, message):
    (path := tmp_path / "report.html").write_text("old")
    with pytest.raises(bl.DataError, match=message):
        bl.fit(FLUID, "exponential").report(path, **options)
    assert path.read_text() == "old"


def test_it_opens_with_the_answer(tmp_path):
    post = bl.sample(FIELD, "weibull", method="quadrature", random_seed=1)
    page = Page(post, tmp_path, at=1000, quantile=0.05, side="lower", level=0.9)
    opening = page.source.partition("<nav>")[0].partition("<body>")[2]
    bound = post.quantile(0.1, side="lower", level=0.9).lower.item()
    said = re.search(r"With 90% probability it is at least ([\d,]+) hours", opening)
    assert float(said[1].replace(",", "")) == pytest.approx(bound, rel=0.03)
    for text in ("6 failures", ">B5<", "Median life", "MTTF", "R(1000)", "MLE", "Probability plot"):
        assert text in opening
    assert any("The data end at" in text for text in page.warnings)
    assert not any("Linex" in text or "LINEX" in text for text in page.warnings)
    assert "left observation" not in Page(post, tmp_path, horizon=300).text


def test_a_family_that_fits_clearly_better_is_named(tmp_path, without_pictures):
    lives = bl.LifeData.complete(stats.lognorm(1.5).ppf((np.arange(100) + 0.5) / 100))
    page = Page(bl.fit(lives, "weibull"), tmp_path)
    assert any("lognormal family fits clearly better" in text for text in page.warnings)


def test_a_name_that_promises_a_pdf_gets_a_warning(tmp_path, without_pictures):
    with pytest.warns(bl.DataWarning, match="is an HTML page"):
        bl.fit(FLUID, "exponential").report(tmp_path / "report.PDF")
