"""What an ONNX file says of itself, read without its weights in other files."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple


class GraphFacts(NamedTuple):
    outputs: list[str]
    external_files: list[str]  # Those that hold its weights, whatever they are called.


def read_graph_facts(path: Path, folder: PurePosixPath) -> GraphFacts:
    """``folder`` is the file's, within its encoder's. A damaged file raises ValueError."""
    import onnx
    from google.protobuf.message import DecodeError

    try:
        model = onnx.load(path, format="protobuf", load_external_data=False)
    except DecodeError as error:
        raise ValueError("no ONNX file") from error
    files = sorted({str(folder / location) for location in _locations(model)})
    return GraphFacts([output.name for output in model.graph.output], files)


def _locations(message: Any) -> Iterator[str]:
    """Tensors can also stand in nodes' attributes, and in the graphs inside those."""
    if message.DESCRIPTOR.name == "TensorProto":
        yield from (entry.value for entry in message.external_data if entry.key == "location")
        return
    for field, value in message.ListFields():
        if field.message_type is not None:
            for inner in [value] if hasattr(value, "ListFields") else value:
                yield from _locations(inner)
