import bz2
import codecs
import gzip
import lzma
import pickle
import re

import pytest

import pivotlab as pl
from pivotlab.problems.formats import text

KEYWORDS = r"(?m)^(NAME|ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA| [NLGE] | UP| LO)"
RESAVINGS = {
    "crlf": lambda s: s.replace("\n", "\r\n"),
    "cr": lambda s: s.replace("\n", "\r"),
    "tabs": lambda s: re.sub(" +", "\t", s),
    "trailing blanks": lambda s: s.replace("\n", " \t \n"),
    "blank lines": lambda s: "\n" + s.replace("\n", "\n\n  \n"),
    "no final newline": str.rstrip,
    "ctrl-z": lambda s: s.rstrip() + "\x1a",
    "utf-8 mark": lambda s: codecs.BOM_UTF8 + s.encode(),
    "utf-16 le": lambda s: codecs.BOM_UTF16_LE + s.encode("utf-16-le"),
    "utf-16 be": lambda s: codecs.BOM_UTF16_BE + s.encode("utf-16-be"),
    "latin-1": lambda s: ("* café\x85\n" + s.replace("SOY", "SÖY")).encode("latin-1"),
    "korean": lambda s: ("* 사료 배합\n" + s.replace("CORN", "옥수")).encode("cp949"),
    "lower case": lambda s: re.sub(KEYWORDS, lambda found: found[0].lower(), s),
    "no indent": lambda s: re.sub(r"(?m)^ +", "", s),
    "gzip": lambda s: gzip.compress(s.encode()),
    "bzip2": lambda s: bz2.compress(s.encode()),
    "xz": lambda s: lzma.compress(s.encode()),
}


@pytest.mark.parametrize("name", ["case.mps", "no extension"])
@pytest.mark.parametrize("way", RESAVINGS)
def test_a_resaved_file_reads_the_same(way, name, sample, read, numbers):
    assert numbers(read(RESAVINGS[way](sample), name)) == numbers(read(sample))


@pytest.mark.parametrize("name", ["A.MPS", "mit Lücke 表.mps", "wrong.txt", "plain.mps.gz"])
def test_the_name_of_a_file_does_not_matter(name, sample, read, numbers):
    assert numbers(read(sample, name)) == numbers(read(sample))


def test_legacy_names_are_decoded(sample, read):
    assert read(sample.replace("SOY", "SÖY").encode("latin-1")).column_names[2] == "SÖY"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\x00\x01\x02", "not text"),
        (gzip.compress(b"NAME\n" * 99)[:-9], "cut short"),
        (codecs.BOM_UTF16_LE + b"N", "not valid utf-16"),
        (b"NAME " + b"x" * text.MAX_LINE_BYTES, "A line may hold at most"),
    ],
    ids=range(5),
)
def test_unreadable_content_is_refused(content, cause, read):
    with pytest.raises(pl.InputError, match=rf"case\.mps.*{cause}"):
        read(content)


def test_a_decompression_bomb_is_refused(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 1000)
    with pytest.raises(pl.InputError, match="at most 1,000 bytes"):
        read(gzip.compress(b"\n" * 2000))


def test_bad_paths_formats_and_options_are_named(tmp_path, sample, read):
    for call, cause in [
        (lambda: pl.read(tmp_path / "absent"), "No such file"),
        (lambda: pl.read(tmp_path), "Is a directory"),
        (lambda: pl.read(7), "Expected the path"),
        (lambda: read("hello", "notes.txt"), "known format"),
        (lambda: read(sample, format="mpz"), "Did you mean mps"),
        (lambda: read(sample, relaxed=True), "Did you mean relax"),
        (lambda: read(sample, layout="loose"), "fixed or free"),
    ]:
        with pytest.raises(pl.InputError, match=cause):
            call()


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    def blocks():
        yield b"half"
        raise OSError(28, "No space left on device")

    text.write_text(tmp_path / "kept", "old")
    with pytest.raises(pl.InputError, match="No space left"):
        text.write_bytes(tmp_path / "kept", blocks())
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"kept": "old"}


def test_a_format_error_pickles():
    assert str(pickle.loads(pickle.dumps(text.FormatError("f", 3, "Why.")))) == "f, line 3: Why."
