"""The site of a small project is complete, and each kind of fault in one is reported."""

import subprocess
import sys
from functools import partial
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import nbformat
import pytest
import yaml
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from tools.project import ROOT
from tools.site import audit, public, render_quarto, sidebar
from tools.site import build as site
from tools.site.page import from_notebook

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
    config = sidebar.configuration(ROOT)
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
        assert all((cwd / style).exists() for style in handed["format"]["html"]["css"])
        (cwd / "_docs").mkdir()

    monkeypatch.setattr(subprocess, "run", quarto)
    render = partial(render_quarto.render, ["quarto"])
    site.build(project(tmp_path, "Text"), package(), tmp_path / "_docs", render)
    order = [page for part in handed["website"]["sidebar"]["contents"] for page in part["contents"]]
    assert order == ["index.qmd", "methods/lesson.qmd", "api/small.qmd", "api/metrics.qmd"]
    assert set(order) == set(handed["pages"])
    assert "title: Lesson" in handed["pages"]["methods/lesson.qmd"]


def test_a_sample_may_link_to_the_other_pages_but_not_to_nothing(tmp_path, package):
    root = project(tmp_path, "[Back](../index.ipynb) and [gone](gone.ipynb)")
    only = ["methods/lesson.ipynb"]
    found = site.build(root, package(), tmp_path / "_docs", only=only)
    assert [problem for problem in found if "index.html" in problem or "gone" in problem] == [
        "methods/lesson.html has a broken link: gone.html"
    ]
    assert not (tmp_path / "_docs/index.html").exists()


@pytest.fixture
def program(tmp_path, monkeypatch):
    """Empty PATH, move the project, and return a function that puts a shell script on PATH."""
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setattr(site, "ROOT", project(tmp_path, "Text"))

    def put(name, script):
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\ncd '{tmp_path}'\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)

    return put


MICROMAMBA = """
if [ $1 = create ]; then echo "$@" >> installed; else [ -e installed ] && echo 1.9; fi
"""


def test_quarto_on_the_path_is_preferred(tmp_path, program):
    program("quarto", "echo 1.9")
    program("micromamba", MICROMAMBA)
    assert render_quarto.find(tmp_path / "env") == ["quarto"]
    assert not (tmp_path / "installed").exists()


@pytest.mark.parametrize("broken", [False, True], ids=["no quarto", "one that does not start"])
def test_micromamba_installs_quarto_once(tmp_path, program, broken):
    program("micromamba", MICROMAMBA)
    if broken:
        program("quarto", "echo")  # as conda's does outside its environment
    for _ in range(2):
        command = render_quarto.find(tmp_path / "env")
        assert command == ["micromamba", "run", "--prefix", str(tmp_path / "env"), "quarto"]
    (call,) = (tmp_path / "installed").read_text().splitlines()
    assert "--override-channels --channel conda-forge quarto" in call


@pytest.mark.parametrize(("flag", "status"), [("--quarto", 1), ("--quarto-sample", 0)])
def test_without_quarto_the_site_fails_and_the_sample_is_skipped(program, capsys, flag, status):
    assert site.main([flag]) == status
    assert "neither a working quarto nor micromamba" in capsys.readouterr().out


def test_a_failed_installation_fails_even_the_sample(program, capsys):
    program("micromamba", "exit 1")
    assert site.main(["--quarto-sample"]) == 1
    assert "`micromamba create" in capsys.readouterr().out


def test_a_failure_of_quarto_keeps_the_last_site_and_the_default_never_calls_it(
    tmp_path, program, package, monkeypatch
):
    monkeypatch.setattr(site, "PACKAGE", package().__name__)
    program("quarto", "[ $1 = --version ] && echo 1.9")
    assert site.main([]) == 0
    assert site.main(["--quarto"]) == 1
    assert (tmp_path / "_docs/index.html").exists()


def test_printed_sentences_may_wrap_and_the_rows_of_a_table_may_not(tmp_path):
    headline = "Imbalanced at <b>3</b> & " + "later " * 40 + "times."
    text = f"{headline}\ntime  verdict\n1981 balanced\n\n- A note,\n  continued.\n"
    cell = new_code_cell(outputs=[new_output("stream", text=text)])
    nbformat.write(new_notebook(cells=[cell]), tmp_path / "a.ipynb")
    markdown = from_notebook(tmp_path / "a.ipynb", html=True, link=str, pictures="a").text
    shown = BeautifulSoup(markdown, "html.parser").select_one("pre.output")
    assert shown.get_text() == text
    wrapping = [line.get_text().strip() for line in shown.select(".sentence")]
    assert wrapping == [headline, "- A note,", "continued."]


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
