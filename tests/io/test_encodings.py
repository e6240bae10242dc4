"""Text is read exactly in each documented encoding, however little of it there is."""

import numpy as np
import pytest

import dolfinx_eso as eso
from dolfinx_eso._util.files import decode

pytestmark = pytest.mark.serial

WESTERN = [*bytes(range(128, 256)).decode("cp1252", errors="ignore"), "mm²", "°C", "äß", ""]
PLACES = ["{}", "{}x,y\n1,2\n", "$$$$ {} $$$$\nGRID,1\n", "# coding: cp1252, utf-16 {}\n"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_each_letter_alone_and_far_into_a_file(encoding):
    letters = WESTERN + ["θ", "日本語", "→"] * (encoding != "cp1252")
    texts = [place.format(letter) for place in PLACES for letter in letters]
    assert [decode(text.encode(encoding)) for text in texts] == texts
    large = "1, 0.5, 0.25\n" * 1_000_000 + "** é€\n"
    assert decode(large.encode(encoding)) == large


def test_line_ends_and_the_other_byte_order():
    assert decode("\ufeffé\r\nb\rc\n".encode("utf-16-be")) == "é\nb\nc\n"


@pytest.mark.parametrize(
    "data",
    [np.random.default_rng(0).bytes(999), "ab".encode("utf-16-le"), "a".encode("utf-32")],
    ids=["noise", "no mark", "UTF-32"],
)
def test_other_bytes_are_refused(data):
    with pytest.raises(eso.InputError, match="is not a text file in UTF-8"):
        decode(data)


@pytest.mark.parametrize("encoding", ["cp850", "shift_jis"])
def test_a_comment_in_another_code_page_does_no_harm(encoding):
    comment = {"cp850": "Stütze", "shift_jis": "柱、梁"}[encoding].encode(encoding)
    assert b"\x81" in comment
    assert decode(b"** " + comment + b"\r\n*NODE\r\n").endswith("\n*NODE\n")
