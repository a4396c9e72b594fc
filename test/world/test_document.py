import pytest

from tlca_mpc.errors import InputError
from tlca_mpc.world.document import MAX_ALIASES, read_document
from tlca_mpc.world.text_file import MAX_BYTES

LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
REFUSED = {
    "nested deeper than the limit of 32": "a: " + "[" * 100_000,
    ":32: nested deeper": "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(40)),
    "more values than the limit": LAUGHS,
    "more aliases than the limit": "a: &a 1\nb: [" + "*a, " * (MAX_ALIASES + 1) + "]",
    "larger than the limit of 16 MB": "#" * (MAX_BYTES + 1),
    r":1: the alias \*a has no finished": "a: &a [*a]",
    ":1: the tag": "a: !!python/object/apply:len [[]]",
    ":3: a second document": "a: 1\n---\na: 2",
    ":1: a key must be plain text": "[a]: 1",
    "merges mappings only": "<<: 1",
    ":2: .*indent with spaces": "a:\n\tb: 1",
    "no-break spaces": "a:\xa01\nb: 2",
    "Markdown fence": "```yaml\na: 1\n```",
    "not with //": '{\n// hello\n"a": 1}',
    "from line 1 on": "a: [1, 2\nb: 2\nc: 3",
    ":2: holds the control character": "a: 1\nb: \x01",
    "is empty": "# nothing\n",
    "does not hold `key: value` pairs": "1,2,3",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_file_is_refused_with_its_cause(tmp_path, message):
    path = tmp_path / "file.yaml"
    path.write_text(REFUSED[message], encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_document(path)


def test_json_escapes_keep_their_meaning(tmp_path):
    path = tmp_path / "file.json"
    path.write_text(r'{"a":"\ud83d\ude81","b":"\\ud83d\\ude81","c":"x\/y","d":null,"e":"null"}')
    assert read_document(path).data == {"a": "🚁", "b": r"\ud83d\ude81", "c": "x/y", "d": None, "e": "null"}
