"""Write the API reference from the NumPy docstrings: one page for each namespace."""

import inspect
import re
import sys
import textwrap
from collections.abc import Iterable, Iterator
from types import ModuleType

from numpydoc.docscrape import Parameter

from tools.page import Page, fenced
from tools.public import Name, namespaces

_LISTS = ["Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"]
_PROSE = ["Warnings", "Notes", "References"]
_ALIAS = "bn"


def pages(package: ModuleType) -> dict[str, Page]:
    """Return the pages by their paths, the package's own first."""
    found = {}
    for namespace, names in namespaces(package):
        title = f"{_ALIAS}.{namespace.path}" if namespace.path else package.__name__
        summary = inspect.cleandoc(namespace.value.__doc__ or "").partition("\n\n")[0]
        rows = [f"| [`{_short(n)}`](#{n.path}) | {' '.join(_summary(n))} |" for n in names]
        table = "\n".join(["| Name | Purpose |", "|---|---|", *rows])
        entries = [block for name in names for block in _entry(name, "##")]
        text = "\n\n".join([f"# {title}", f"> {summary}", table, *entries])
        found[f"api/{namespace.path or package.__name__}.qmd"] = Page(text + "\n")
    return found


def _short(name: Name) -> str:
    return name.path.rpartition(".")[2]


def _summary(name: Name) -> list[str]:
    return ["A constant."] if name.is_constant else _prose(name.doc["Summary"]).splitlines()


def _entry(name: Name, level: str) -> Iterator[str]:
    heading = _short(name) if level == "##" else ".".join(name.path.split(".")[-2:])
    yield f"{level} `{heading}` {{#{name.path}}}"
    yield fenced(_usage(name, member=level != "##"), "python")
    yield _prose([*name.doc["Summary"], "", *name.doc["Extended Summary"]])
    for section in _LISTS:
        if name.doc[section]:
            yield f"**{section}**"
            yield from map(_definition, name.doc[section])
    for section in _PROSE:
        if name.doc[section]:
            yield f"**{section}**\n\n{_prose(name.doc[section])}"
    for others, why in name.doc["See Also"]:
        yield f"See also {', '.join(f'`{other}`' for other, _ in others)}. {' '.join(why)}"
    if name.doc["Examples"]:
        yield f"**Examples**\n\n{_prose(name.doc['Examples'])}"
    if level == "##" and (notebook := _notebook(name)):
        yield f"Written and explained in [`{notebook}`](../{notebook.removesuffix('.ipynb')}.html)."
    for member in name.members():
        yield from _entry(member, "###")


def _usage(name: Name, member: bool) -> str:
    """Write the call without annotations: the parameter list gives the types in words."""
    on_instance = member and (
        name.is_property or "self" in inspect.signature(name.value).parameters
    )
    path = f".{_short(name)}" if on_instance else f"{_ALIAS}.{name.path}"
    if (signature := name.signature) is not None:
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        return textwrap.fill(
            f"{path}{inspect.Signature(bare)}", 88, subsequent_indent="    ", break_on_hyphens=False
        )
    if inspect.isclass(name.value):
        # Only the parents of an exception matter to users, who catch and filter by them.
        bases = [base.__name__ for base in name.value.__bases__ if issubclass(base, Exception)]
        return f"class {path}({', '.join(bases)})".removesuffix("()")
    if name.is_constant:
        return f"{path} = {textwrap.shorten(repr(name.value), 80, placeholder=' ...')}"
    return path


def _definition(entry: Parameter) -> str:
    kind = entry.type and f"[{re.sub(r'([][*<>|$])', _escaped, entry.type)}]{{.type}}"
    term = f"`{entry.name}` {kind}" if entry.name else kind
    if not entry.desc:
        return term
    return f"{term}\n:   {textwrap.indent(_prose(entry.desc), '    ').lstrip()}"


def _escaped(match: re.Match[str]) -> str:
    return "\\" + match[0]


def _prose(lines: Iterable[str]) -> str:
    """Docstrings are read as Markdown, apart from doctests and reStructuredText's roles."""
    text = re.sub(r":math:`([^`]+)`", r"$\1$", "\n".join(lines))
    text = re.sub(r":\w+:`~?", "`", text)
    text = re.sub(r"(?m)^>>>.*(\n.+)*", lambda m: "\n" + fenced(m[0], "python"), text)
    # Outside code, a placeholder such as <time> would vanish as an unknown HTML tag.
    return re.sub(r"(?s)(`+).*?\1|<(?=\w+>)", lambda m: m[0] if m[1] else r"\<", text).strip()


def _notebook(name: Name) -> str | None:
    """Read the source notebook from the line that nbdev puts at the top of a module."""
    if name.is_constant:
        return None
    source = inspect.getsource(sys.modules[name.value.__module__])
    found = re.search(r"File to edit: [./]*nbs/(\S+\.ipynb)", source)
    return found[1] if found else None
