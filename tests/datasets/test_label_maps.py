import pytest

from textfst.datasets.label_maps import read_renames, read_tree
from textfst.errors import InputError


def written(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "old,new\nrefund,money\n7,money\n,\n"),
        ("a.csv", "\ufeffNew label;Old label\r\nmoney;refund\r\nmoney;7\r\n"),
        ("a.csv", "Nr,old,new,notes\n1,refund,money,since May\n2,7,money,\n"),
        ("a.tsv", "refund\tmoney\n7\tmoney\n"),
        ("a.json", '{"refund": "money", "7": "money"}'),
        ("a.yaml", "refund: money\n7: money\n"),
    ],
)
def test_renames(tmp_path, name, text):
    assert read_renames(written(tmp_path, name, text)) == {"refund": "money", "7": "money"}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.csv", "label,parent\nmoney,all\nrefund,money\nno,money\n"),
        ("a.json", '{"all": ["money"], "money": ["refund", "no"]}'),
        ("a.yaml", "all:\n  money:\n    - refund\n    - no\n"),
    ],
)
def test_trees(tmp_path, name, text):
    assert read_tree(written(tmp_path, name, text)) == {"all": ["money"], "money": ["refund", "no"]}


@pytest.mark.parametrize("read", [read_renames, read_tree])
@pytest.mark.parametrize("text", ["", "a,b,c\nd,e,f\n", '["a"]', "refund\nlogin\n", "{"])
def test_anything_else_is_refused(tmp_path, read, text):
    with pytest.raises(InputError):
        read(written(tmp_path, "map.txt", text))


def test_a_title_and_a_parents_spellings(write):
    path = write("Our teams,\n,\nlabel,parent\nbilling,Money\nrefund,money\n")
    assert read_tree(path) == {"Money": ["billing", "refund"]}


@pytest.mark.parametrize(
    "text", ["old,new\nhardware,\n", "a,b\nhardware, \nc,d\n", "new;old\n;hardware\nb;a\n"]
)
def test_a_label_with_no_new_name_is_refused(text, write):
    with pytest.raises(InputError, match="line 2: 'hardware' has no new name"):
        read_renames(write(text))


def test_titles_and_labels_with_no_parent_are_allowed(write):
    assert read_renames(write("Our changes,\nold,new\na,b\n")) == {"a": "b"}
    assert read_tree(write("label,parent\nmoney,\nrefund,money\n")) == {"money": ["refund"]}


def test_a_code_list_with_parents_is_a_tree(tmp_path):
    codes = written(tmp_path, "a.csv", "Parent code,Code,Title\n01,011,Bakers\n")
    assert read_tree(codes) == {"01": ["011"]}
    both = written(tmp_path, "b.csv", "Code,Label,Parent\n011,bakers,food\n")
    assert read_tree(both) == {"food": ["bakers"]}
