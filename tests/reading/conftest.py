import pytest

from asymdif._reading import read_responses


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as if a user had saved them."""
    path = tmp_path_factory.mktemp("reading") / "responses.csv"

    def save_and_read(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_responses(path, **options)

    return save_and_read


@pytest.fixture(scope="session")
def cells():
    """A frame as plain lists, with None for a missing value."""
    return lambda frame: frame.astype(object).where(frame.notna(), None).to_dict("list")
