"""The tools that run notebooks and write the package and the README from them."""

import io
import os
from base64 import b64encode
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from tools import designs, export, generated, leaks
from tools.readme import readme
from tools.run import run
from tools.site.page import fenced, relink


def notebook(path, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in cells]
    nbformat.write(new_notebook(cells=cells), path)
    return path


def test_a_failing_cell_fails_the_notebook_and_is_quoted(tmp_path):
    path = notebook(tmp_path / "a.ipynb", "x = 1", "assert x == 2, 'not two'")
    before = path.read_bytes()
    (problem,) = run(path, save=True)
    assert "not two" in problem and "assert x == 2" in problem
    assert path.read_bytes() == before


@pytest.mark.parametrize("code", ["import os; os._exit(0)", "raise SystemExit(0)", "def broken("])
def test_a_notebook_that_stops_early_fails(tmp_path, code):
    assert run(notebook(tmp_path / "a.ipynb", code, "x = 1"))


def test_notebooks_leave_nothing_to_each_other(tmp_path):
    assert run(notebook(tmp_path / "a.ipynb", "import pandas; pandas.mark = mark = 1")) == []
    check = "import pandas; assert not hasattr(pandas, 'mark') and 'mark' not in globals()"
    assert run(notebook(tmp_path / "b.ipynb", check)) == []


def test_outputs_are_stored_only_on_request(tmp_path):
    path = notebook(tmp_path / "a.ipynb", "6 * 7", "#| eval: false\n1 / 0")
    before = path.read_bytes()
    assert run(path) == [] and path.read_bytes() == before
    assert run(path, save=True) == []
    shown, skipped = nbformat.read(path, 4).cells
    assert shown.outputs[0].data["text/plain"] == "42" and shown.execution_count is None
    assert skipped.source == "#| eval: false\n1 / 0"


def test_a_raw_warning_fails_the_notebook(tmp_path):
    path = notebook(tmp_path / "a.ipynb", "import numpy as np", "np.log(np.zeros(1))")
    assert "cell 2 shows a raw warning" in run(path)[0]


def test_a_notebook_may_use_worker_processes(tmp_path):
    code = "assert Parallel(n_jobs=2)(delayed(abs)(-i) for i in range(3)) == [0, 1, 2]"
    assert run(notebook(tmp_path / "a.ipynb", "from joblib import Parallel, delayed", code)) == []


@pytest.mark.parametrize(
    ("text", "leak"),
    [
        ("<ipython-input-1-ab>:3: BalanceWarning: few people", True),
        ("Saved /tmp/tmpab12/report.html", True),
        ("PosixPath('/home/me/data.csv')", True),
        (r"C:\Users\me\data.csv", True),
        ("Traceback (most recent call last):", True),
        ("EffectiveSizeWarning: a few people carry the weight", False),
        ("https://example.org/home/page and <var>x</var>. and data/tmp/x", False),
    ],
)
def test_what_counts_as_a_leak(text, leak):
    cell = new_code_cell(outputs=[new_output("stream", text=text)])
    assert bool(list(leaks.in_outputs({"cells": [cell]}))) == leak


def test_export_finds_edits_orphans_and_gaps_and_mends_them(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[project]\nname = "balance_nb"\n[tool.nbdev]\nput_version_in_init = false\n'
    )
    for name in ("edited", "lost"):
        notebook(tmp_path / f"nbs/{name}.ipynb", f"#| default_exp {name}", "#| export\nx = 1")
    wanted = export.exported(tmp_path)
    assert not (tmp_path / "balance_nb").exists()
    generated.update(tmp_path, wanted, [])

    package = tmp_path / "balance_nb"
    (package / "edited.py").write_text("x = 2")
    (package / "lost.py").rename(package / "orphan.py")
    (package / "py.typed").touch()
    assert generated.differences(tmp_path, wanted, export.modules(tmp_path)) == {
        Path("balance_nb/edited.py"): "differs from its notebook",
        Path("balance_nb/lost.py"): "is missing",
        Path("balance_nb/orphan.py"): "comes from no notebook",
    }
    generated.update(tmp_path, wanted, export.modules(tmp_path))
    assert generated.differences(tmp_path, wanted, export.modules(tmp_path)) == {}
    assert "py.typed" in os.listdir(package)


def test_a_public_name_is_declared_by_its_import_alone(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        '[project]\nname = "balance_nb"\n[tool.nbdev]\nput_version_in_init = false\n'
    )
    notebook(
        tmp_path / "nbs/package.ipynb",
        "#| default_exp __init__",
        "#| exports\nfrom typing import TYPE_CHECKING\nif TYPE_CHECKING:\n"
        "    from balance_nb import plots\n    from balance_nb.moved import added, old",
        '#| export\n_all_ = ["old", "removed", "plots"]\n_HOMES = {"old": "balance_nb.before"}',
        "from balance_nb.example import private",
    )
    wanted = export.exported(tmp_path)
    stale = generated.differences(tmp_path, wanted, [])
    assert stale[Path("nbs/package.ipynb")] == "differs from its own imports"
    generated.update(tmp_path, wanted, [])

    package = {}
    exec((tmp_path / "balance_nb/__init__.py").read_text(), package)
    assert package["__all__"] == ["old", "plots", "added"]
    assert package["_HOMES"] == dict.fromkeys(["old", "added"], "balance_nb.moved")
    assert generated.differences(tmp_path, export.exported(tmp_path), []) == {}


def test_a_study_design_is_exported_beside_the_package(tmp_path):
    title = new_markdown_cell("# A trial\n\n> Coin tosses.")
    cells = ["#| hide\n#| study\nimport math", "#| study\nx = math.pi", "example = 1"]
    notebook(tmp_path / "nbs/studies/trial.ipynb", title, *cells)
    generated.update(tmp_path, designs.exported(tmp_path), [])
    (tmp_path / "studies/script.py").write_text("by_hand = True")
    assert designs.modules(tmp_path) == [Path("studies/trial.py")]
    module = {}
    exec((tmp_path / "studies/trial.py").read_text(), module)
    assert module["__doc__"] == "Coin tosses." and "x" in module and "example" not in module


def test_the_readme_suits_a_repository_browser(tmp_path):
    png = io.BytesIO()
    Image.new("RGB", (800, 10)).save(png, "png", dpi=(200, 200))
    picture = new_output("display_data", {"image/png": b64encode(png.getvalue()).decode()})
    table = new_output("execute_result", {"text/plain": "plain", "text/html": "<b>rich</b>"})
    notebook(
        tmp_path / "nbs/index.ipynb",
        new_markdown_cell("# Title\n\n[a](metrics/smd.ipynb#use) [b](../LICENSE)"),
        "#| hide\nhidden",
        "#| export\nplumbing",
        "#| exports\nmethod",
        new_code_cell("#| echo: false\nquiet", outputs=[table]),
        new_code_cell('#| fig-alt: "A heat map"\ndraw()', outputs=[picture]),
    )
    files = readme(tmp_path)
    assert files[Path("images/readme-1.png")] == png.getvalue()
    assert files[Path("README.md")].decode().split("\n\n")[:-1] == [
        "# Title",
        "[a](nbs/metrics/smd.ipynb#use) [b](LICENSE)",
        "```python\nmethod\n```",
        "```text\nplain\n```",
        "```python\ndraw()\n```",
        '<img src="images/readme-1.png" alt="A heat map" width="400">',
    ]


@pytest.mark.parametrize(
    "text", ["[a](https://example.org)", "[a](#top)", "`f[0](x)`", "```\nf[0](x)\n```", "$E[w](x)$"]
)
def test_only_relative_links_are_changed(text):
    assert relink(f"{text} [`b`](b)", str.upper) == f"{text} [`b`](B)"


def test_an_output_cannot_close_its_code_block():
    assert fenced("```", "text") == "````text\n```\n````"
