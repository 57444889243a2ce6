"""Reading responses from the files people have.

Every format is first turned into a `Table` of text cells, so that one set of rules decides what
is a header, a number or a missing answer, whichever program saved the file.
"""

from asymdif._reading.read import read_responses

__all__ = ["read_responses"]
