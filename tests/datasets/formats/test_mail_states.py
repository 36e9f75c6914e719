import pytest

from textfst.datasets import read_dataset


def message(text, *headers):
    return "\n".join(
        ["From: a@example.test", "Message-ID: <1@example.test>", *headers, "", text, ""]
    )


def mailbox(*messages):
    return "\n".join(f"From a@example.test Thu Mar 14 09:00:00 2024\n{each}" for each in messages)


@pytest.fixture
def takeout(read):
    def labelled(*lists):
        mails = (message(f"text {n}", f"X-Gmail-Labels: {own}") for n, own in enumerate(lists))
        return read(mailbox(*mails), "all.mbox")

    return labelled


@pytest.mark.parametrize(
    "states",
    [
        "Inbox,Opened,Category Updates,IMAP_$Forwarded",
        "Posteingang,Geöffnet,Kategorie Persönlich",
        "Boîte de réception,Non lus,Catégorie : Promotions",
        "Recibidos,Abierto,Importante",
        "Входящие,Непрочитанные",
        "受信トレイ,未読",
    ],
)
def test_gmails_states_are_no_labels(states, takeout):
    dataset = takeout(f'{states},"bills, refunds"', f"{states},login", states)
    assert dataset.labels == ["bills, refunds", "login"]
    assert any(repr(states.split(",")[0]) in notice for notice in dataset.notices)


def test_a_state_of_another_language_is_the_users_label(takeout):
    assert takeout("Inbox,Opened,Wichtig", "Inbox,Unread,a").labels == ["Wichtig", "a"]


def test_what_may_be_a_state_is_named(takeout):
    dataset = takeout(*(f"Saapuneet,{label}" for label in "abcdef"), "Spam")
    assert any(notice.startswith("Kept 'Saapuneet', 'Spam'") for notice in dataset.notices)


def test_trash_and_drafts_are_skipped(takeout):
    assert takeout("a", "Trash,a", "Drafts,b", "b").texts == ["text 0", "text 3"]


def test_a_thunderbird_profile(write, pairs):
    gone = ["X-Mozilla-Status: 0009", "X-Mozilla-Status2: 00200000", "X-Status: D"]
    boxes = {
        "Inbox": mailbox(message("not filed")),
        "Inbox.sbd/billing": mailbox(message("a bill"), *(message("moved", h) for h in gone)),
        "Important": mailbox(message("read this", "X-Mozilla-Status: 0001")),
        "Trash": mailbox(message("thrown away")),
        **dict.fromkeys(("Drafts", "Sent", "Templates", "Unsent Messages"), ""),
    }
    for name, content in boxes.items():
        write("index", f"mail/{name}.msf")
        folder = write(content, f"mail/{name}").parent
    dataset = read_dataset(folder)
    assert pairs(dataset) == [("read this", "Important"), ("a bill", "billing")]
    assert any(notice.startswith("Kept 'Important'") for notice in dataset.notices)


def test_a_maildirs_trashed_mail_and_drafts(write, tmp_path, pairs):
    for name in ("inbox/cur/1!2,S", "inbox/cur/2!2,ST", "spam/cur/3!2,DS", "spam/new/4"):
        write(message(name), f"mail/{name}")
    expected = [("inbox/cur/1!2,S", "inbox"), ("spam/new/4", "spam")]
    assert pairs(read_dataset(tmp_path / "mail")) == expected


@pytest.mark.parametrize("own", ["Gelöschte Elemente", "Éléments envoyés", "Entwu\u0308rfe"])
def test_outlooks_folders_of_bare_eml_files_are_no_labels(own, write, tmp_path):
    for folder in ("Kunden", "Rechnungen", own):
        write("From: a@example.test\nSubject: Hallo\n\nGuten Tag\n", f"{folder}/1.eml")
    assert read_dataset(tmp_path).labels == ["Kunden", "Rechnungen"]


def test_no_label_of_skipped_mail_is_said_to_be_kept(takeout):
    dataset = takeout("a", "Trash,a", "Trash,b", "b", "Trash,Spam")
    assert dataset.labels == ["a", "b"]
    assert not [notice for notice in dataset.notices if notice.startswith("Kept")]
