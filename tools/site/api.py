"""Write the API reference from the NumPy docstrings: one page for each namespace."""

import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from types import ModuleType

from numpydoc.docscrape import Parameter

from tools.site.page import Page, fenced
from tools.site.public import Name, namespaces

_LISTS = ["Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns"]
_PROSE = ["Warnings", "Notes", "References"]
_ALIAS = "bn"
_MENTION = re.compile(r"(?<!`)`([\w.]+)`(?!`)")


def pages(package: ModuleType) -> dict[str, Page]:
    """Return the pages by their paths, the package's own first."""
    found, offered = {}, list(namespaces(package))
    homes = {
        each.path: f"{namespace.path or package.__name__}.html#{each.path}"
        for namespace, names in offered
        for name in names
        for each in [name, *name.members()]
    }
    for namespace, names in offered:
        title = f"{_ALIAS}.{namespace.path}" if namespace.path else package.__name__
        summary = inspect.cleandoc(namespace.value.__doc__ or "").partition("\n\n")[0]
        rows = [f"| [`{_short(n)}`](#{n.path}) | {' '.join(_summary(n))} |" for n in names]
        table = "\n".join(["| Name | Purpose |", "|---|---|", *rows])
        entries = [block for name in names for block in _entry(name, "##", homes)]
        text = "\n\n".join([f"# {title}", f"> {summary}", table, *entries])
        found[f"api/{namespace.path or package.__name__}.qmd"] = Page(text + "\n")
    return found


def _short(name: Name) -> str:
    return name.path.rpartition(".")[2]


def _summary(name: Name) -> list[str]:
    return ["A constant."] if name.is_constant else _prose(name.doc["Summary"]).splitlines()


def _description(name: Name) -> str:
    return _prose([*name.doc["Summary"], "", *name.doc["Extended Summary"]])


def _entry(name: Name, level: str, homes: Mapping[str, str]) -> Iterator[str]:
    def linked(text: str) -> str:
        """Link the public names in code, but not a parameter that is spelled like one."""
        others = homes.keys() - {name.path} - name.described()
        return _MENTION.sub(lambda m: f"[{m[0]}]({homes[m[1]]})" if m[1] in others else m[0], text)

    heading = _short(name) if level == "##" else ".".join(name.path.split(".")[-2:])
    yield f"{level} `{heading}` {{#{name.path}}}"
    yield fenced(_usage(name, member=level != "##"), "python")
    yield linked(_description(name))
    properties = [_attribute(member) for member in name.members() if member.is_property]
    for section in _LISTS:
        terms = [_definition(entry, linked) for entry in name.doc[section]]
        if terms := properties * (section == "Attributes") + terms:
            yield from [f"**{section}**", *terms]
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
        yield from [] if member.is_property else _entry(member, "###", homes)


def _attribute(name: Name) -> str:
    return _defined(f"[`{_short(name)}`]{{#{name.path}}}", _description(name))


def _usage(name: Name, member: bool) -> str:
    """Write the call without annotations: the parameter list gives the types in words."""
    on_instance = member and "self" in inspect.signature(name.value).parameters
    path = f".{_short(name)}" if on_instance else f"{_ALIAS}.{name.path}"
    if (signature := name.signature) is not None:
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        call = f"{path}{inspect.Signature(bare)}".replace("<factory>", "...")  # a dataclass's
        return textwrap.fill(call, 88, subsequent_indent="    ", break_on_hyphens=False)
    if inspect.isclass(name.value):
        # Only the parents of an exception matter to users, who catch and filter by them.
        bases = [base.__name__ for base in name.value.__bases__ if issubclass(base, Exception)]
        return f"class {path}({', '.join(bases)})".removesuffix("()")
    if name.is_constant:
        return f"{path} = {textwrap.shorten(repr(name.value), 80, placeholder=' ...')}"
    return path


def _definition(entry: Parameter, linked: Callable[[str], str]) -> str:
    kind = entry.type and f"[{re.sub(r'([][*<>|$])', _escaped, entry.type)}]{{.type}}"
    term = f"`{entry.name}` {kind}" if entry.name else kind
    return _defined(term, linked(_prose(entry.desc))) if entry.desc else term


def _defined(term: str, text: str) -> str:
    return f"{term}\n:   {textwrap.indent(text, '    ').lstrip()}"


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
