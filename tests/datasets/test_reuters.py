import shutil
import tarfile
from collections import Counter

import pytest

from textfst.datasets import read_dataset, stream_documents
from textfst.datasets.reuters import TEN_TOPICS, parse_stories, read_reuters
from textfst.errors import InputError


@pytest.fixture(scope="module")
def archive(data_dir):
    return data_dir / "reuters21578.tar.gz"


@pytest.fixture(scope="module")
def files(archive):
    with tarfile.open(archive) as tar:
        return {e.name: tar.extractfile(e).read() for e in tar if e.name.endswith(".sgm")}


def test_the_ten_topics(archive):
    train = read_reuters(archive, "10")
    counts = [Counter(t for topics in part.labels for t in topics) for part in (train, train.test)]
    assert (len(train.texts), len(train.test.texts)) == (6490, 2545)
    assert [counts[0][t] for t in TEN_TOPICS] == [
        2877,
        1650,
        538,
        433,
        389,
        369,
        347,
        212,
        197,
        181,
    ]
    assert [counts[1][t] for t in TEN_TOPICS] == [1087, 719, 179, 149, 189, 117, 131, 71, 89, 56]


def test_the_ninety_topics_are_the_default_of_the_common_reader(archive):
    train = read_dataset(archive)
    assert (len(train.texts), len(train.test.texts)) == (7770, 3019)
    assert len({topic for topics in train.labels for topic in topics}) == 90
    with stream_documents(archive) as stream:
        documents = [document for batch in stream.batches() for document in batch]
    assert [document.text for document in documents] == train.test.texts
    assert documents[0].fields["id"] == 14826


def test_all_of_modapte(archive):
    train = read_reuters(archive, "all")
    assert (len(train.texts), len(train.test.texts)) == (9603, 3299)


def test_every_story_is_parsed(files):
    stories = [story for name in sorted(files) for story in parse_stories(files[name], name)]
    assert [story.id for story in stories] == list(range(1, 21579))
    markup = [s for name in sorted(files) for s in files[name].split(b"</REUTERS>")[:-1]]
    both = list(zip(stories, markup, strict=True))
    brief = [story.text for story, raw in both if b'TYPE="BRIEF"' in raw]
    unprocessed = [story.text for story, raw in both if b'TYPE="UNPROC"' in raw]
    assert (len(brief), len(unprocessed)) == (1798, 737)
    assert [story.id for story in stories if not story.text] == [12793]  # It is empty in the file.
    assert not any("Blah blah" in text for text in brief)
    listed = [raw.partition(b"</TOPICS>")[0].count(b"<D>") for raw in markup]
    assert sum(count > len(s.topics) for s, count in zip(stories, listed, strict=True)) == 2
    assert stories[0].text.startswith("BAHIA COCOA REVIEW\nShowers continued")
    everything = "".join(story.text for story in stories)
    assert "<" in everything and not any(mark in everything for mark in ("&lt;", "&#", "\3"))


def test_a_folder_and_a_single_file(files, write, tmp_path):
    first = read_dataset(write(files["reut2-000.sgm"], "r/reut2-000.sgm"), topics="10")
    last = read_reuters(write(files["reut2-017.sgm"], "r/reut2-017.sgm"), "10")
    both = read_reuters(tmp_path / "r", "10")
    assert first.test is None and last.test is None
    assert (both.texts, both.test.texts) == (first.texts, last.texts)


@pytest.mark.parametrize("zipped", [False, True])
def test_nltks_copy(zipped, write, tmp_path, pairs):
    write("test/9 grain\ntraining/10 grain corn\ntraining/2 corn\n", "reuters/cats.txt")
    write("WHEAT &lt;W> RISES\n", "reuters/test/9")
    write("Mixed crop\n", "reuters/training/10")
    write("Maize\n", "reuters/training/2")
    path = tmp_path / "reuters"
    path = shutil.make_archive(path, "zip", tmp_path, "reuters") if zipped else path
    train = read_dataset(path, topics="all")
    assert pairs(train) == [("Maize", ["corn"]), ("Mixed crop", ["grain", "corn"])]
    assert pairs(train.test) == [("WHEAT <W> RISES", ["grain"])]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:50_000],
        lambda content: content.replace(b"</REUTERS>", b"", 1),
        lambda content: content.replace(b"</BODY>", b"", 1),
        lambda content: content.replace(b"NEWID", b"ID", 1),
        lambda content: b"",
    ],
)
def test_a_damaged_file_is_named(damage, files, write, tmp_path):
    write(damage(files["reut2-000.sgm"]), "reut2-000.sgm")
    with pytest.raises(InputError, match=r"reut2-000\.sgm, line \d+"):
        read_reuters(tmp_path)


def test_a_truncated_archive_is_named(archive, write):
    with pytest.raises(InputError, match=r"cut\.tar\.gz.*truncated"):
        read_reuters(write(archive.read_bytes()[:1_000_000], "cut.tar.gz"))
