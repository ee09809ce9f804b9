"""Closed folders, full disks and killed runs cost no result, and end in no traceback."""

import errno
import itertools
import os
import resource
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from cohorts import synthetic, synthetic_panel

import balance_nb as bn
from balance_nb.cli import main
from balance_nb.export.formats.folder import check_folder, replacing
from balance_nb.support import drafts
from balance_nb.support.saving import atomic, together

pytestmark = [
    pytest.mark.filterwarnings("ignore::balance_nb.errors.BalanceWarning"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
ROLES = ["--id", "id", "--time", "time", "--treatment", "a", "--baseline", "v"]
STUDY = ["simulate", "1", "--replicates", "1", "--jobs", "1", "--out"]


@pytest.fixture(autouse=True)
def here(monkeypatch):
    """A folder that any user can reach, which pytest's own are not."""
    with tempfile.TemporaryDirectory() as folder, monkeypatch.context() as patch:
        os.chmod(folder, 0o777)
        patch.chdir(folder)
        synthetic(60, times=1).to_csv("d.csv", index=False)
        yield


def contents():
    return {str(path): path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def results():
    return {name: text for name, text in contents().items() if text and ".draft-" not in name}


@contextmanager
def closed(*paths):
    """Nobody may use these paths. Root ignores permissions, so it becomes another user."""
    modes, root = {path: os.stat(path).st_mode for path in paths}, os.getuid() == 0
    for path in paths:
        os.chmod(path, 0)
    if root:
        os.setresuid(65534, 65534, 0)
    try:
        yield
    finally:
        if root:
            os.setresuid(0, 0, 0)
        for path, mode in modes.items():
            os.chmod(path, mode)


@pytest.mark.parametrize("place", ["closed", "closed/deeper", "x" * 300])
def test_every_way_of_saving_refuses_a_place_that_cannot_be_used(place, capsys):
    report = bn.balance(synthetic_panel(synthetic(60, times=1)), None)
    study = bn.simulation.run(1, replicates=1, n_jobs=1)
    report.to_html("a.html")
    assert main(["check", "d.csv", *ROLES, "--out", "a.csv"]) == 0  # loads every module
    os.mkdir("closed")
    flags = {"--out": "/a.html", "--save-spec": "/a.toml", "--save-weights": "/w.csv"}
    lines = [
        ["check", "d.csv", *ROLES, k, place + v] for k, v in (flags | {"--folder": ""}).items()
    ]
    lines += [[*STUDY, place], ["check", f"{place}/a.toml"], ["check", f"{place}/d.csv", *ROLES]]
    lines += [["check", f"{place}/d.csv", *ROLES, "--folder", "new"]]
    calls = [lambda: report.to_html(f"{place}/a.html"), lambda: study.save(place)]
    calls += [lambda: bn.simulation.run(1, replicates=1, parts_folder=place)]
    calls += [lambda: bn.read_table(f"{place}/d.csv")]
    before, remedy = contents(), "permissions" if "closed" in place else "shorter name"
    with closed("closed"):
        for line in lines:
            assert main(line) == 2 and remedy in capsys.readouterr().err, line
        for call in calls:
            with pytest.raises(bn.DataError, match=remedy):
                call()
    assert contents() == before
    report.to_html("closed/a.html")  # with the permissions mended


def test_a_file_that_may_not_be_read_or_replaced(capsys):
    with replacing(Path("r"), {"report.html": b"old"}):
        os.chmod("r", 0o777)
    assert main(["check", "d.csv", *ROLES, "--out", "a.csv"]) == 0
    before = contents()
    with closed("r/checksums.txt"):
        assert main(["check", "d.csv", *ROLES, "--folder", "r"]) == 2
    with closed("d.csv"):
        assert main(["check", "d.csv", *ROLES]) == 2
    assert capsys.readouterr().err.count("permissions") == 2
    with closed("a.csv"), pytest.raises(bn.DataError, match="may be replaced"), atomic("a.csv"):
        pass
    assert contents() == before


def test_odd_and_long_names():
    for name in ["~nobody here.csv", "x" * 251 + ".csv", "lock", "old", "plan", "new"]:
        with together(), atomic(name) as one, atomic("other") as other:
            one.write_text(name)
            other.write_text(name)
        assert Path(name).read_text() == name
    with pytest.raises(bn.DataError, match="zero byte"), atomic("C:\0ld.csv"):
        pass


def forked(work):
    """The exit status of `work` in another process, or minus the signal that ended it."""
    if not (child := os.fork()):
        try:
            os._exit(work() or 0)
        finally:
            os._exit(99)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@pytest.mark.parametrize("room", [0, 3000])
def test_a_disk_that_fills_up(room):
    line = ["check", "d.csv", *ROLES, "--folder", "r", "--out", "a.csv"]
    with replacing(Path("r"), {"report.html": b"old"}):
        Path("a.csv").write_text("old")
    before = contents()

    def limited():
        sys.dont_write_bytecode = True  # Python would keep half a compiled module
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        with open(os.devnull, "w") as sys.stderr:
            return main(line)

    assert forked(limited) == 2 and contents() == before


def test_a_quota_that_is_reported_late(monkeypatch):
    def over(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", over)
    before = contents()
    with pytest.raises(bn.DataError, match="your quota"), atomic("d.csv") as draft:
        draft.write_text("new")
    assert contents() == before


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no device that is always full")
def test_the_printed_text_meets_a_full_disk():
    code = "import sys; from balance_nb.cli import main; sys.exit(main())"
    with open("/dev/full", "w") as full:
        line = [sys.executable, "-c", code, "check", "d.csv", *ROLES]
        run = subprocess.run(line, stdout=full, stderr=subprocess.PIPE, text=True)
    assert run.returncode == 2 and "space" in run.stderr and run.stderr.count("\n") == 1


OLD = {"report.html": b"old", "figures/curves.svg": b"old"}
NEW = {"report.html": b"new", "tables.xlsx": b"new"}


def save(files):
    with replacing(Path("r"), files), atomic("w.csv") as draft:
        draft.write_bytes(files["report.html"])


def killed(work, step, how=signal.SIGKILL, events=("os.", "open")):
    """Do `work`, and get a signal just before its `step`-th dealing with a file."""

    def child():
        steps = itertools.count()

        def hook(event, _):
            if event.startswith(events) and event != "os.kill" and next(steps) == step:
                os.kill(os.getpid(), how)

        sys.addaudithook(hook)
        work()

    return forked(child)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_a_run_that_is_killed_at_any_step(how, thorough):
    save(NEW)
    new, mixed = results(), 0
    for step in itertools.count(0, 1 if thorough else 3):
        save(OLD)
        old = results()
        assert not list(Path().rglob(".draft-*"))
        if not (status := killed(lambda: save(NEW), step, how)):
            break
        assert status == -how
        mixed += results() not in (old, new)
        check_folder(Path("r"))
        assert results() in (old, new), step
    assert step > 50 and bool(mixed) == (how == signal.SIGKILL)


def half_saved():
    save(OLD)
    assert killed(lambda: save(NEW), 2, events="os.rename") == -signal.SIGKILL
    assert Path("r/report.html").read_bytes() == b"new" != Path("w.csv").read_bytes()


def test_the_tidying_may_be_killed_too(thorough):
    for step in itertools.count(0, 1 if thorough else 3):
        half_saved()
        status = killed(lambda: check_folder(Path("r")), step)
        check_folder(Path("r"))
        assert set(results()) == {"d.csv", "w.csv", "r/checksums.txt", *(f"r/{k}" for k in OLD)}
        assert Path("r/report.html").read_bytes() == b"old"
        if not status:
            break


def test_an_edit_after_the_kill_is_not_undone():
    half_saved()
    Path("r/report.html").write_text("edited")
    with pytest.raises(bn.DataError, match=r"report\.html would be lost"):
        save(NEW)
    assert Path("r/report.html").read_text() == "edited"
    os.rename("r/report.html", "r/mine.html")
    save(NEW)


def test_a_half_saved_folder_may_be_moved():
    def only_the_folder():
        with replacing(Path("r"), NEW):
            pass

    save(OLD)
    killed(only_the_folder, 1, events="os.rename")
    check_folder(Path("r").rename("moved"))
    assert Path("moved/report.html").read_bytes() == b"old"


def test_the_drafts_of_a_live_run_and_the_users_own_folders_stay():
    os.mkdir(".draft-chapter1")
    with atomic("a.csv") as draft:
        draft.write_text("new")
        assert forked(lambda: drafts.tidy_folder(Path())) == 0
    assert set(contents()) == {".draft-chapter1", "a.csv", "d.csv"}


def test_without_locks_age_tells_an_abandoned_draft(monkeypatch):
    monkeypatch.setattr(drafts, "_lock", lambda _: None)
    half_saved()
    drafts.tidy_folder(Path("r"))
    assert Path("r/report.html").read_bytes() == b"new"
    for path in Path().rglob("*"):
        os.utime(path, (0, 0))
    check_folder(Path("r"))
    assert Path("r/report.html").read_bytes() == b"old"


def test_a_study_that_is_killed_resumes_and_tidies():
    for step in [0, 2]:  # while it saves a part, and then among its tables
        assert killed(lambda: main([*STUDY, "s"]), step, events="os.rename") == -signal.SIGKILL
        assert list(Path().rglob(".draft-*"))
    assert main([*STUDY, "s"]) == 0 and not list(Path().rglob(".draft-*"))


def test_a_draft_is_made_in_an_ordinary_folder():
    """On Windows, a folder that is made with the mode 0o700 cuts off the inherited permissions."""
    os.mkdir("usual")
    Path("private").touch(0o600)
    with atomic("a.csv") as draft, atomic("private") as private:
        assert {p.stat().st_mode for p in draft.parents[:2]} == {os.stat("usual").st_mode}
        assert private.stat().st_mode & 0o777 == 0o600
    assert os.stat("a.csv").st_mode == os.stat("d.csv").st_mode
    assert os.stat("private").st_mode & 0o777 == 0o600
