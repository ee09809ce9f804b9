"""The site of a small project is complete, and each kind of fault in one is reported."""

import subprocess
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools import audit, public, sidebar, site

PACKAGE = '''"""A small package."""
import types
from dataclasses import dataclass

@dataclass
class Result:
    """What a fit gives.

    Attributes
    ----------
    size : int
        How many people at <time>.
    """
    size: int

    @property
    def empty(self) -> bool:
        """Whether there is nobody."""

    def scale(self, by: float, *, exact: bool = True) -> float:
        """Scale the size, until `metrics.reset`.

        Parameters
        ----------
        by, exact : float and bool
            The factor, and whether to keep the decimals.

        Returns
        -------
        float
            The product.
        """

def reset() -> None:
    """Start again."""

def helper(x): ...

metrics = types.ModuleType("small.metrics", "The metrics.")
metrics.reset, metrics.__all__ = reset, ["reset"]
__all__ = ["Result", "metrics"]
'''


@pytest.fixture
def package(tmp_path, monkeypatch):
    def load(source=PACKAGE):
        path = tmp_path / "small.py"
        path.write_text(source)
        module = module_from_spec(spec_from_file_location("small", path))
        monkeypatch.setitem(sys.modules, "small", module)
        module.__spec__.loader.exec_module(module)
        return module

    return load


def project(root, lesson, listed=("index.ipynb", "methods/lesson.ipynb")):
    table = new_output("execute_result", {"text/html": "<table><tr><td>*a*</td></tr></table>"})
    pages = {
        "index": [new_markdown_cell("# Start\n\n[On](methods/lesson.ipynb#the-formula)")],
        "methods/lesson": [
            new_markdown_cell("# Lesson\n\n## The formula"),
            new_markdown_cell(lesson),
            new_code_cell("#| exports\nraise NeverRun", outputs=[table]),
            new_code_cell("#| code-fold: true\nplumbing = 1"),
        ],
    }
    (root / "nbs/methods").mkdir(parents=True)
    for name, cells in pages.items():
        nbformat.write(new_notebook(cells=cells), root / f"nbs/{name}.ipynb")
    config = sidebar.configuration(site.ROOT)
    config["website"]["sidebar"]["contents"] = [
        {"section": "Course", "contents": list(listed)},
        {"section": "Empty", "contents": None},
        {"section": "API", "contents": [{"auto": "api"}]},
    ]
    (root / "_quarto.yml").write_text(yaml.safe_dump(config))
    return root


def test_a_sound_project_gives_a_complete_site(tmp_path, package):
    out = tmp_path / "_docs"
    root = project(tmp_path, r"From \$5 to $\frac{a}{b}$. [Scale](../api/small.html#Result.scale)")
    assert site.build(root, package(), out) == []

    lesson = BeautifulSoup((out / "methods/lesson.html").read_bytes(), "html.parser")
    assert lesson.select("math mfrac")
    assert lesson.select_one("details:not([open]) pre").get_text() == "plumbing = 1"
    assert lesson.select_one(".output td").get_text() == "*a*"
    links = lesson.select(".md-nav--primary a.md-nav__link:not([href^='#'])")
    assert [a.get_text(strip=True) for a in links] == ["Start", "Lesson", "small", "bn.metrics"]
    assert "The formula" in (out / "search/search_index.js").read_text()

    reference = BeautifulSoup((out / "api/small.html").read_bytes(), "html.parser").get_text()
    for shown in (
        ".scale(by, *, exact=True)",
        "Whether there is nobody.",
        "How many people at <time>.",
    ):
        assert shown in reference
    assert "helper" not in reference
    assert 'href="metrics.html#metrics.reset"' in (out / "api/small.html").read_text()
    assert "bn.metrics.reset" in (out / "api/metrics.html").read_text()


def test_a_faulty_page_fails_the_build(tmp_path, package):
    root = project(tmp_path, r"$\nosuchmacro{x}$ and [gone](gone.ipynb)")
    link, formula = site.build(root, package(), tmp_path / "_docs")
    assert link == "methods/lesson.html has a broken link: gone.html"
    assert formula.startswith("methods/lesson.html has raw LaTeX")


def test_quarto_is_handed_every_page_in_order(tmp_path, package, monkeypatch):
    handed = {}

    def quarto(command, cwd, check):
        handed.update(yaml.safe_load((cwd / "_quarto.yml").read_text()))
        handed["pages"] = {p.relative_to(cwd).as_posix(): p.read_text() for p in cwd.rglob("*.qmd")}
        (cwd / "_docs").mkdir()

    monkeypatch.setattr(subprocess, "run", quarto)
    site.build(project(tmp_path, "Text"), package(), tmp_path / "_docs", quarto=True)
    order = [page for part in handed["website"]["sidebar"]["contents"] for page in part["contents"]]
    assert order == ["index.qmd", "methods/lesson.qmd", "api/small.qmd", "api/metrics.qmd"]
    assert set(order) == set(handed["pages"])
    assert "title: Lesson" in handed["pages"]["methods/lesson.qmd"]


def test_sections_nest(tmp_path, package):
    inner = [{"section": "Deeper", "contents": ["methods/lesson.ipynb"]}]
    root = project(tmp_path, "Text", listed=["index.ipynb", *inner])
    assert site.build(root, package(), tmp_path / "_docs") == []
    page = BeautifulSoup((tmp_path / "_docs/index.html").read_bytes(), "html.parser")
    deeper = page.select_one(".md-nav--primary nav[data-md-level='2']")
    assert deeper.get_text().split() == ["Deeper", "Lesson"]


def test_the_sidebar_lists_each_notebook_once(tmp_path):
    root = project(tmp_path, "Text", listed=["index.ipynb", "index.ipynb", "gone.ipynb"])
    absent, twice, unknown = sidebar.problems(root)
    assert "add `- methods/lesson.ipynb`" in absent
    assert "index.ipynb 2 times" in twice
    assert "gone.ipynb" in unknown


@pytest.mark.parametrize(
    ("html", "problem"),
    [
        ('<a href="#nowhere">x</a>', "a link to a heading that does not exist"),
        ('<a href="../LICENSE">x</a>', "a link that leaves the site"),
        ('<img src="lost.png">', "a broken link"),
        ('<script src="https://example.org/x.js"></script>', "a file that needs the network"),
        ("<p>$x_1$</p>", "raw LaTeX"),
        ("<p>::: {.callout-note}</p>", "a directive"),
        ("<pre>#| export\nx = 1</pre>", "a directive"),
        ("<pre>a.py:3: RuntimeWarning: overflow</pre>", "a raw warning"),
        ("<pre>Traceback (most recent call last):</pre>", "a traceback"),
        ("<pre>/home/me/a.csv</pre>", "a machine path"),
    ],
)
def test_the_audit_reports(tmp_path, html, problem):
    (tmp_path / "a.html").write_text(html)
    (found,) = audit.problems(tmp_path)
    assert found.startswith(f"a.html has {problem}")


def test_the_audit_allows_prices_quoted_directives_and_outside_links(tmp_path):
    html = '<p>$5 or $6, <code>#| export</code>, <a href="https://example.org">x</a></p>'
    (tmp_path / "a.html").write_text(html + '<pre class="text"><code>#| hide</code></pre>')
    assert list(audit.problems(tmp_path)) == []


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"""Start again."""', "...", "metrics.reset has no docstring"),
        ('"""Whether there is nobody."""', "...", "Result.empty has no docstring"),
        ("reset() ->", "reset(seed) ->", "metrics.reset does not describe `seed`"),
        ("reset() -> None", "reset() -> int", "metrics.reset has no Returns section"),
        ("            The product.\n", "", "Result.scale gives the type of its result, but"),
        (", *, exact: bool = True", "", "Result.scale describes `exact`, which is not"),
        (
            PACKAGE[PACKAGE.index("What a fit") : PACKAGE.index('"""\n    size')],
            "",
            "Result has no docstring",
        ),
    ],
)
def test_a_gap_in_a_docstring_is_reported(package, old, new, problem):
    (found,) = public.problems(package(PACKAGE.replace(old, new)))
    assert found.startswith(f"small.{problem}")


def test_nbdev_reads_the_same_configuration():
    assert Path(site.ROOT, "nbs/_quarto.yml").resolve() == site.ROOT / "_quarto.yml"
