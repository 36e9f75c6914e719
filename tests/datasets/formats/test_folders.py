import shutil

import pytest

from textfst.datasets import read_dataset
from textfst.errors import InputError


@pytest.mark.parametrize("archive", [None, "zip", "gztar"])
def test_a_folder_for_each_label(archive, write, tmp_path, pairs):
    write("Win a prize\r\nnow\r\n", "mail/spam/1.txt")
    write("Café at noon".encode("cp1252"), "mail/ham/2024/2")
    write(bytes(range(8)) * 50, "mail/ham/photo")
    write("about", "mail/README")
    write("x", "mail/ham/.DS_Store")
    path = tmp_path / "mail"
    dataset = read_dataset(
        shutil.make_archive(path, archive, tmp_path, "mail") if archive else path
    )
    assert pairs(dataset) == [("Café at noon", "ham"), ("Win a prize\nnow", "spam")]
    assert all(word in " ".join(dataset.notices) for word in ("README", "photo", "windows-1252"))


def test_folders_that_are_not_labels_are_refused(write, tmp_path):
    for name in ("a/train/pos/1.txt", "a/test/pos/1.txt", "b/train.csv", "b/test.csv"):
        write("text", name)
    with pytest.raises(InputError, match="parts of a split"):
        read_dataset(tmp_path / "a")
    with pytest.raises(InputError, match="parts of a split"):
        read_dataset(tmp_path / "b")
