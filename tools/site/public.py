"""Find the public names of a package, and what their docstrings fail to explain."""

import functools
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from numpydoc.docscrape import NumpyDocString

_PROPERTY = (property, functools.cached_property)


@dataclass(frozen=True)
class Name:
    """A public object under the name by which users reach it, such as `metrics.smd`."""

    path: str
    value: Any

    @property
    def is_property(self) -> bool:
        return isinstance(self.value, _PROPERTY)

    @property
    def is_constant(self) -> bool:
        return not (
            self.is_property or inspect.isclass(self.value) or inspect.isroutine(self.function)
        )

    @property
    def function(self) -> Any:
        return inspect.unwrap(self.value) if callable(self.value) else self.value

    @functools.cached_property
    def doc(self) -> NumpyDocString:
        if self.is_constant:
            return NumpyDocString("")
        if not inspect.isclass(self.value):
            return NumpyDocString(inspect.getdoc(self.value) or "")
        text = inspect.cleandoc(self.value.__doc__ or "")  # not the parent's
        invented = text.startswith(f"{self.value.__name__}(")  # by dataclass or NamedTuple
        return NumpyDocString("" if invented else text)

    @property
    def signature(self) -> inspect.Signature | None:
        """How to call it. A class without a Parameters section is a result: users never call it."""
        if self.is_property or self.is_constant:
            return None
        if inspect.isclass(self.value) and not self.doc["Parameters"]:
            return None
        signature = inspect.signature(self.value)
        shown = [p for p in signature.parameters.values() if not re.match("self$|_", p.name)]
        return signature.replace(parameters=shown)

    def described(self) -> set[str]:
        """Return the parameters that have a description. `a, b : int` names two."""
        entries = [*self.doc["Parameters"], *self.doc["Other Parameters"]]
        return {name for entry in entries if entry.desc for name in re.findall(r"\w+", entry.name)}

    def members(self) -> list["Name"]:
        """List a class's public methods and properties, with those inherited within the package."""
        if not inspect.isclass(self.value):
            return []
        package = self.value.__module__.partition(".")[0]
        own = [c for c in self.value.__mro__ if c.__module__.partition(".")[0] == package]
        names = dict.fromkeys(name for c in own for name in vars(c) if not name.startswith("_"))
        members = [Name(f"{self.path}.{name}", getattr(self.value, name)) for name in names]
        return [member for member in members if not member.is_constant]


def namespaces(module: ModuleType, prefix: str = "") -> Iterator[tuple[Name, list[Name]]]:
    """Yield the package, then each namespace that it offers, with the other names in `__all__`."""
    names = [Name(prefix + name, getattr(module, name)) for name in module.__all__]
    yield Name(prefix.rstrip("."), module), [n for n in names if not inspect.ismodule(n.value)]
    for name in names:
        if inspect.ismodule(name.value):
            yield from namespaces(name.value, f"{name.path}.")


def problems(package: ModuleType) -> Iterator[str]:
    """Say what `help()` would leave unexplained."""
    for namespace, names in namespaces(package):
        if not namespace.value.__doc__:
            yield f"{namespace.value.__name__} has no docstring"
        for name in names:
            for each in [name, *name.members()]:
                yield from (f"{package.__name__}.{each.path} {gap}" for gap in _gaps(each))


def _gaps(name: Name) -> Iterator[str]:
    if name.is_constant:
        return
    if not name.doc["Summary"] or not name.doc["Summary"][0]:
        yield "has no docstring"
        return
    if (signature := name.signature) is None:
        return
    described = name.described()
    for parameter in sorted(set(signature.parameters) - described):
        yield f"does not describe `{parameter}` under Parameters"
    if all(p.kind is not p.VAR_KEYWORD for p in signature.parameters.values()):
        for parameter in sorted(described - set(signature.parameters)):
            yield f"describes `{parameter}`, which is not one of its parameters"
    returns = not inspect.isclass(name.value) and signature.return_annotation not in (None, "None")
    if returns and not (results := [*name.doc["Returns"], *name.doc["Yields"]]):
        yield "has no Returns section"
    elif returns and not all(result.desc for result in results):
        yield "gives the type of its result, but does not describe it"
