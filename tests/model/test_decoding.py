import pytest

from gridmerit.model import InvalidInput
from gridmerit.model.decoding import decode_json


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_unicode_encoding_reads_alike(encoding):
    assert decode_json('{"name": "Süd",\r\n "mw": 1.5}'.encode(encoding)) == {"name": "Süd", "mw": 1.5}


@pytest.mark.parametrize(
    ("raw", "pointer", "words"),
    [
        (b"", "", "empty"),
        (b'{"a": 1,\n}', "", "line 2, column 1"),
        ('{"name": "Süd"}'.encode("cp1252"), "", "UTF-8"),
        (b"[" * 100_000, "", "nested too deeply"),
        (b"1" * 10_000, "", "too many digits"),
        (b'{"units": [{"max_mw": 1, "max_mw": 2}]}', "/units/0/max_mw", "repeated"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_is_explained(raw, pointer, words):
    with pytest.raises(InvalidInput) as caught:
        decode_json(raw)
    [fault] = caught.value.errors
    assert fault.pointer == pointer
    assert words in fault.detail
