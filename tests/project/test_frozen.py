"""Each family of results keeps its numbers and its words. `--refreeze` accepts a change."""

import html
import itertools
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from analyses import Design, analyse, command

import balance_nb as bn

pytestmark = pytest.mark.filterwarnings("ignore::balance_nb.BalanceWarning")

FROZEN = Path(__file__).parents[1] / "fixtures" / "frozen"
STABILIZED = {"kind": "stabilized", "lags": 1}
FAMILIES = {
    "binary": Design(1, 900, loss="after", outcome="yes/no", effect={"errors": "adjusted"}),
    "levels": Design(
        2,
        900,
        treatment="levels",
        outcome="count",
        sampled=True,
        missing="indicator",
        weights=STABILIZED | {"truncate": 0.99},
        balance={"metrics": "all", "convention": "cobalt"},
    ),
    "events": Design(
        3,
        1200,
        4,
        treatment="once",
        loss="during",
        outcome="competing",
        weights={"kind": "stabilized", "pooled": True, "numerator": ["age"]},
        effect={"errors": "adjusted", "cluster": "site"},
    ),
    "calibrated": Design(
        4,
        900,
        outcome="duration",
        loss="row with covariates",
        weights=STABILIZED | {"calibrate": {"lags": 0}},
        balance={"by": "sex"},
        bootstrap=True,
    ),
    "per_protocol": Design(5, 900, outcome="event", per_protocol=True, weights=STABILIZED),
    "dose": Design(
        6,
        700,
        treatment="dose",
        loss="after",
        outcome="repeated",
        weights=STABILIZED | {"spread": "bp"},
        effect={"errors": "adjusted"},
    ),
    "two_part_dose": Design(
        7,
        900,
        treatment="often no dose",
        outcome="event",
        weights={"kind": "marginal", "lags": 0, "two_part": True, "density": "logkernel"},
    ),
    "imputed": Design(
        8,
        600,
        outcome="event",
        imputations=2,
        weights=STABILIZED,
        effect={"errors": "small-sample"},
    ),
}
NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)")


def written(result):
    """A long table gives some of its rows, and the sum of each column of numbers."""
    some = result.iloc[np.unique(np.linspace(0, len(result) - 1, min(len(result), 8)).astype(int))]
    sums = result.select_dtypes(float).sum().to_frame().T
    tables = [table.to_csv(sep="|", float_format="%.7g") for table in (some, sums)]
    return "\n".join([f"{len(result)} rows", *tables, *result.attrs.get("notes", [])])


def alike(one, other):
    """Numbers may differ by rounding, in their last printed digit or by a hundred-thousandth."""
    parts = [NUMBER.split(" ".join(line.split())) for line in (one, other)]
    if parts[0][::2] != parts[1][::2]:
        return False
    for old, new in zip(parts[0][1::2], parts[1][1::2], strict=True):
        last = 10.0 ** -len(old.partition(".")[2]) if "." in old and "e" not in old else 0
        a, b = (float(text.replace(",", "")) for text in (old, new))
        if abs(a - b) > max(1.01 * last, 1e-5 * abs(a), 1e-7):
            return False
    return True


def compare(name, text, refreeze):
    lines, path = [line.rstrip() for line in text.splitlines() if line.strip()], FROZEN / name
    if refreeze:
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    frozen = path.read_text(encoding="utf-8").splitlines()
    for old, new in itertools.zip_longest(frozen, lines, fillvalue=""):
        assert alike(old, new), f"\nfrozen: {old}\n   now: {new}"


@pytest.mark.parametrize("family", FAMILIES)
def test_in_python(family, request):
    parts = []
    for answer in analyse(FAMILIES[family]):
        table = isinstance(answer.result, pd.DataFrame)
        parts += [f"## {answer.title}", written(answer.result) if table else answer.text]
        parts += [f"warning: {text}" for text in answer.warnings]
    compare(f"{family}.txt", "\n".join(parts), request.config.getoption("--refreeze"))


@pytest.mark.parametrize("family", ["events", "dose", "imputed"])
def test_in_the_command(family, request, tmp_path):
    status, text = command(FAMILIES[family], tmp_path, "--out", page := tmp_path / "report.html")
    words = re.sub(r"(?s)<(svg|style|script).*?</\1>", "", page.read_text(encoding="utf-8"))
    words = re.sub(r"<[^>]*>", " ", re.sub(r"</(p|li|tr|h\d)>", "\n", words.replace("\n", " ")))
    words = html.unescape(words).partition("Save this")[0].replace(bn.__version__, "VERSION")
    lines = [" ".join(line.split()) for line in words.splitlines()]
    prose = [line for line in lines if len(re.findall("[a-z]{3,}", line)) > 5]
    found = "\n".join([f"exit status {status}", text, *prose])
    compare(f"{family}_command.txt", found, request.config.getoption("--refreeze"))
