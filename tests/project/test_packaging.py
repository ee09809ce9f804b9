"""A wheel, an sdist and a git URL each give a copy that works far from the repository."""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from configparser import ConfigParser
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tools.project import PACKAGE, ROOT

pytestmark = pytest.mark.xdist_group("packaging")  # build once


def call(*command, cwd):
    """Run a command that can find the repository through neither Python's nor git's variables."""
    hidden = ("PYTHONPATH", "GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE", "MPLBACKEND")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files(package):
    found = (path for path in package.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(package) for path in found if path.is_file()}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the working tree, so that building leaves nothing in the real one."""
    copy = tmp_path_factory.mktemp("source")
    shutil.copytree(ROOT / PACKAGE, copy / PACKAGE, ignore=shutil.ignore_patterns("__pycache__"))
    for path in ROOT.iterdir():
        if path.is_file() and path.name != ".git":
            shutil.copy(path, copy)
    return copy


@pytest.fixture(scope="module")
def dist(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--outdir", folder, cwd=source)
    return folder


@pytest.fixture(scope="module")
def dependencies(tmp_path_factory):
    """A folder of links to the declared run-time dependencies, to theirs, and to nothing else."""
    folder = tmp_path_factory.mktemp("dependencies")
    settings = ConfigParser()
    settings.read(ROOT / "settings.ini")
    waiting, seen = settings["DEFAULT"]["requirements"].split(), set()
    while waiting:
        requirement = Requirement(waiting.pop())
        if requirement.name in seen:
            continue
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        seen.add(requirement.name)
        installed = metadata.distribution(requirement.name)
        waiting += installed.requires or []
        for top in {path.parts[0] for path in installed.files} - {"..", "__pycache__"}:
            if not (folder / top).exists():
                (folder / top).symlink_to(installed.locate_file(top))
    return folder


@pytest.fixture
def wheel(dist):
    return next(dist.glob("*.whl"))


@pytest.fixture
def sdist(dist):
    return next(dist.glob("*.tar.gz"))


@pytest.fixture
def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("origin", ["wheel", "sdist", "git_url"])
def test_the_installed_demo_runs(origin, dependencies, tmp_path, request):
    home = tmp_path / "venv"
    venv.create(home, symlinks=True)
    python = home / "bin/python"
    site = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    pip = [sys.executable, "-m", "pip", "--python", python]
    call(*pip, "install", "--no-deps", request.getfixturevalue(origin), cwd=tmp_path)
    (site / "dependencies.pth").write_text(str(dependencies))

    assert files(site / PACKAGE) == files(ROOT / PACKAGE)  # with data/ and py.typed
    probe = f"""
import importlib.util, pkgutil, {PACKAGE} as bn
assert not any(map(importlib.util.find_spec, ["nbdev", "fastcore", "IPython"]))
for module in pkgutil.walk_packages(bn.__path__, "{PACKAGE}.") if {origin == "wheel"} else []:
    if not module.name.endswith("__main__"):
        importlib.import_module(module.name)
print(bn.__file__)
"""
    assert Path(call(python, "-c", probe, cwd=tmp_path).strip()).is_relative_to(site)

    printed = call(home / "bin/balance-nb", "demo", "--out", "demo.png", cwd=tmp_path)
    assert any(verdict in printed.lower() for verdict in ("balanced", "too thin to tell"))
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_the_wheel_has_the_metadata_of_settings_ini(wheel):
    settings = ConfigParser(default_section="none")
    settings.read(ROOT / "settings.ini")
    stated = settings["DEFAULT"]
    (built,) = metadata.distributions(path=[str(wheel)])

    def needed(extra):
        requirements = map(Requirement, built.requires)
        chosen = (r for r in requirements if not r.marker or r.marker.evaluate({"extra": extra}))
        return {(r.name, r.specifier) for r in chosen}

    def listed(*lines):
        return {(r.name, r.specifier) for r in map(Requirement, " ".join(lines).split())}

    assert built.version == stated["version"]
    assert built.metadata["Author"] == stated["author"]
    assert built.metadata["Requires-Python"] == f">={stated['min_python']}"
    assert needed("") == listed(stated["requirements"])
    for extra, packages in settings["extras"].items():
        assert needed(extra) == listed(stated["requirements"], packages)
    everything = [stated["requirements"], stated["dev_requirements"], *settings["extras"].values()]
    assert needed("dev") == listed(*everything)
