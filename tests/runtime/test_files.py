import os
import signal
import socket
import sys

import pytest

from textfst import read_dataset
from textfst.errors import OutputError
from textfst.runtime.files import atomic_write, check_writable, descriptor_named

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old").write_bytes(b"old\n")
    return tmp_path / "old"


def write(path):
    with atomic_write(path) as file:
        file.write(b"new\n")


def test_a_failure_leaves_the_old_file_and_nothing_else(old):
    with pytest.raises(KeyError), atomic_write(old) as file:
        file.write(b"half")
        raise KeyError
    assert [path.read_bytes() for path in old.parent.iterdir()] == [b"old\n"]


def test_a_link_is_followed_and_a_private_file_is_never_exposed(old):
    old.chmod(0o600)
    (link := old.with_name("link")).symlink_to(old)
    with atomic_write(link) as file:
        assert os.fstat(file.fileno()).st_mode & 0o777 == 0o600
        file.write(b"new\n")
    assert link.is_symlink()
    assert old.read_bytes() == b"new\n"


def test_an_open_descriptor_is_appended_to(old):
    with old.open("ab") as log:
        (link := old.with_name("link")).symlink_to(f"/dev/fd/{log.fileno()}")
        write(link)
    assert old.read_bytes() == b"old\nnew\n"


@pytest.mark.parametrize("attempt", [check_writable, write])
def test_what_must_not_be_written_is_refused_and_kept(old, attempt):
    old.chmod(0o444)
    old.with_name("loop").symlink_to("loop")
    with old.open("rb") as reader, socket.socket(socket.AF_UNIX) as listener:
        listener.bind("socket")
        for path, cause in {
            "old": "read-only",
            "socket": "a socket",
            "loop": "symbolic links",
            "new/": "a folder",
            f"/dev/fd/{reader.fileno()}": "not open for writing",
        }.items():
            with pytest.raises(OutputError, match=cause):
                attempt(path)
    assert old.read_bytes() == b"old\n"
    assert sorted(path.name for path in old.parent.iterdir()) == ["loop", "old", "socket"]


def test_an_input_is_known_under_any_name(old):
    old.with_name("soft").symlink_to(old)
    old.with_name("hard").hardlink_to(old)
    os.mkfifo("pipe")
    with old.open("ab") as log:
        for path in ("soft", "hard", "pipe", f"/dev/fd/{log.fileno()}"):
            with pytest.raises(OutputError, match="also an input"):
                check_writable(path, [old, "pipe"])


def test_a_pipe_whose_reader_leaves_is_an_error(old):
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(OutputError, match="reader closed"), atomic_write("pipe") as file:
        os.close(reader)
        file.write(b"new\n")
    assert old.with_name("pipe").is_fifo()


def test_the_programs_own_signal_handling_is_kept(old):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN), signal.getsignal(signal.SIGTERM)
    try:
        with atomic_write(old):
            assert signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
        assert signal.getsignal(signal.SIGTERM) == before[1]
    finally:
        signal.signal(signal.SIGHUP, before[0])


def test_a_reparse_point_that_is_no_link_names_no_descriptor(tmp_path, monkeypatch):
    def refuse(path):
        raise ValueError("not a symbolic link")

    monkeypatch.setattr("pathlib.Path.readlink", refuse)
    assert descriptor_named(tmp_path / "a") is None


def test_files_are_told_apart_on_a_drive_without_inodes(old, monkeypatch):
    def stat_without_inode(*arguments, real=os.stat, **options):
        mode, _, *rest = real(*arguments, **options)
        return os.stat_result((mode, 0, *rest))

    for name in ("a.csv", "b.csv"):
        old.with_name(name).write_text(f"text,label\nfrom {name},{name[0]}\n")
    monkeypatch.setattr(os, "stat", stat_without_inode)
    check_writable("old", ["a.csv"])
    with pytest.raises(OutputError, match="also an input"):
        check_writable("old", ["a.csv", old])
    assert read_dataset(["a.csv", "b.csv"]).labels == ["a", "b"]


def test_new_files_that_differ_in_case_are_one_where_case_is_ignored(old, monkeypatch):
    monkeypatch.setattr("textfst.runtime.files._IGNORES_CASE", True)
    with pytest.raises(OutputError, match="another output"):
        check_writable("new.csv", ["NEW.csv"])


@pytest.mark.parametrize(("call", "attempt"), [("open", check_writable), ("replace", write)])
def test_a_file_that_is_open_on_windows_is_to_be_closed(call, attempt, old, monkeypatch):
    real = getattr(os, call)

    def locked(*arguments, **options):
        if any(str(each).endswith("old") for each in arguments):
            raise PermissionError(13, "Permission denied")
        return real(*arguments, **options)

    monkeypatch.setattr("textfst.runtime.files._LOCKS_OPEN_FILES", True)
    check_writable(old)
    monkeypatch.setattr(os, call, locked)
    with pytest.raises(OutputError, match="close it"):
        attempt(old)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"old\n", [old])
