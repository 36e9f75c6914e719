import pytest

from textfst import TextClassifier
from textfst.errors import InputError
from textfst.options import parse_size
from textfst.runtime.memory import machine_memory


@pytest.mark.parametrize("size", ["2G", "2g", "2 GB", "2GiB", "2048M", 2**31, 2.0**31])
def test_sizes_are_read_as_people_write_them(size):
    assert parse_size(size) == 2**31


@pytest.mark.parametrize("size", ["", "lots", "-2G", "2X", "1,5G", True, float("nan"), [2]])
def test_other_values_are_refused(size):
    with pytest.raises(InputError, match="memory must be a size such as"):
        TextClassifier(memory=size).fit(["a", "b"], [0, 1])


@pytest.mark.parametrize(
    ("cgroup", "files"),
    [
        ("0::/", {"memory.max": 5000}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 5000, "c/memory.max": 1}),
        ("4:memory:/a\n3:cpu:/c", {"memory/a/memory.limit_in_bytes": 5000, "c/memory.max": 1}),
        ("4:memory:/outside", {"memory/memory.limit_in_bytes": 5000}),
    ],
)
def test_a_containers_limit_is_found(cgroup, files, tmp_path):
    assert machine_memory(tmp_path) > 10**8
    named = {f"sys/fs/cgroup/{name}": value for name, value in files.items()}
    for name, value in {"proc/self/cgroup": cgroup, **named}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{value}\n")
    assert machine_memory(tmp_path) == 5000
