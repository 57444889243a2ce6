import pytest

from asymdif._base.errors import InputError


def test_western_text_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match="'Österreich'.*--encoding cp1252"):
        frame = read("land,a\nÖsterreich,1\n".encode("cp1252"))
    assert frame.land[0] == "Österreich"


@pytest.mark.parametrize(("label", "encoding"), [("Россия", "cp1251"), ("日本", "cp932")])
def test_other_code_pages_need_the_option(read, label, encoding):
    content = f"land,a\nPeru,0\n{label},1\n".encode(encoding)
    with pytest.raises(InputError, match=r"Line 3 .*--encoding"):
        read(content)
    assert read(content, encoding=encoding).land[1] == label


def test_stray_byte_in_utf8_is_named(read):
    content = "g,a\né,1\n".encode() + b"x,1\n" * 300_000 + b"\xe9,0\n"
    with pytest.raises(InputError, match="Line 300003 is not valid utf-8"):
        read(content)


def test_cut_utf16(read):
    with pytest.raises(InputError, match="Line 2 is not valid utf-16"):
        read("a,b\n1,0".encode("utf-16")[:-1])
