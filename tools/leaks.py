"""Find what a reader should never see: a raw warning, a traceback, a path on somebody's machine."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

_LEAKS = {
    "a raw warning (mend its cause, or catch it and print its message)": r":\d+: \w*Warning: ",
    "a traceback": r"Traceback \(most recent call last\)",
    "a machine path": (
        r"(?<![\w./<-])/(?:home|Users|root|tmp|work|opt|usr|mnt|private|var)/[\w.]"
        r"|\b[A-Z]:\\+Users\\|site-packages[/\\]|<ipython-input-"
    ),
}


def in_text(text: str, patterns: Mapping[str, str] = _LEAKS) -> Iterator[str]:
    """Name each kind of leak in `text`, and quote the first line that has it."""
    for kind, pattern in patterns.items():
        if line := next((line for line in text.splitlines() if re.search(pattern, line)), None):
            yield f"{kind}: {line.strip()[:200]}"


def in_outputs(notebook: Mapping[str, Any]) -> Iterator[str]:
    """Name the leaks in a notebook's outputs."""
    for number, cell in enumerate(notebook["cells"], start=1):
        for output in cell.get("outputs", []):
            if output["output_type"] == "error":
                yield f"cell {number} shows a traceback: {output['ename']}"
            texts = [v for kind, v in output.get("data", {}).items() if kind.startswith("text/")]
            text = "\n".join("".join(lines) for lines in [output.get("text", ""), *texts])
            yield from (f"cell {number} shows {leak}" for leak in in_text(text))
