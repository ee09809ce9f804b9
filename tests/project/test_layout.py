"""A module lies where its notebook does, and no modules import each other in a circle."""

import re
from graphlib import TopologicalSorter

import grimp

from tools.project import NBS, PACKAGE, notebooks


def test_a_notebook_exports_the_module_of_its_own_path():
    elsewhere = set()
    for path in notebooks():
        if module := re.search(r"#\| default_exp ([\w.]+)", path.read_text(encoding="utf-8")):
            own = path.relative_to(NBS).with_suffix("").as_posix()
            if module[1].replace("__init__", "index").replace(".", "/") != own:
                elsewhere.add(own)
    released = {f"compatibility/{name}" for name in ["checking", "outcomes", "tables", "weighting"]}
    assert elsewhere == {"package", *released}


def test_there_is_no_circle_even_through_the_lazy_imports():
    graph = grimp.build_graph(PACKAGE, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 100
