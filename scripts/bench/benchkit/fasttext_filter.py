"""A fastText filter as people write it by hand: orjson, a loop over lines, and a process a core.

Usage: fasttext_filter.py MODEL LABEL INPUT_FOLDER OUTPUT_FOLDER PROCESSES
"""

import gzip
import sys
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import fasttext
import orjson

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

# These are the usual levels of the gzip and zstd commands.
OPENERS = {".gz": partial(gzip.open, compresslevel=6), ".zst": zstd.open}


def filter_shard(path: Path) -> None:
    opener = OPENERS[path.suffix]
    with opener(path, "rb") as lines, opener(Path(output, path.name), "wb") as file:
        for line in lines:
            record = orjson.loads(line)
            # The public `predict` wraps this call, and fails with numpy 2.
            [(score, given)] = model.f.predict(
                record["text"].replace("\n", " ") + "\n", 1, 0, "strict"
            )
            if given == label:
                record["score"] = score
                file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))


if __name__ == "__main__":
    model_path, label, shards, output, processes = sys.argv[1:]
    model = fasttext.load_model(model_path)  # The forked processes share it.
    Path(output).mkdir()
    with get_context("fork").Pool(int(processes)) as pool:
        pool.map(filter_shard, sorted(Path(shards).iterdir()), chunksize=1)
