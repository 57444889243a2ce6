"""Answer one request from a file, for a Python that reticulate cannot embed."""

import sys
from pathlib import Path

from asymdif._r.bridge import answer

if __name__ == "__main__":
    request, reply = map(Path, sys.argv[1:])
    reply.write_bytes(answer(request.read_bytes()))
