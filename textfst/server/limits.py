"""What one request may hold, as docs/guide/serving.md lists it. Higher limits cost memory."""

MAX_BODY_BYTES = 10_000_000
MAX_UPLOAD_BYTES = 200_000_000  # An upload goes to a temporary file, not to memory.
MAX_TEXTS = 10_000
MAX_TEXT_CHARACTERS = 1_000_000
MAX_SCORES = 2_000_000  # Texts times the scores of each: about 70 MB of JSON.
