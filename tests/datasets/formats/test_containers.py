"""Old workbooks, compressed streams, links in archives, and code pages."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from textfst.errors import InputError


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def ods(rows):
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="S">{rows}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def ods_row(*cells, rows=1, columns=1):
    cell = (
        f'<table:table-cell office:value-type="string" table:number-columns-repeated="{columns}">'
        "<text:p>{}</text:p></table:table-cell>"
    )
    inside = "".join(map(cell.format, cells))
    return f'<table:table-row table:number-rows-repeated="{rows}">{inside}</table:table-row>'


def test_xls(tickets, read, pairs):
    import xlwt

    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("S")
    for row, cells in enumerate([("text", "label"), *tickets]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(buffer)
    assert pairs(read(buffer.getvalue(), "a.xls")) == tickets


def test_ods_and_its_limit(read, pairs):
    rows = ods_row("text", "label") + ods_row("one", "a") + ods_row("two", "b")
    assert pairs(read(ods(rows), "a.ods")) == [("one", "a"), ("two", "b")]
    with pytest.raises(InputError, match=r"limit|damaged"):
        read(ods(ods_row("x", rows=1_000_000, columns=16_000)), "a.ods")


def test_a_workbook_in_a_zip(tickets, workbook, read, pairs):
    content = zipped({"a.xlsx": workbook({"S": [("text", "label"), *tickets]})})
    assert pairs(read(content, "a.zip")) == tickets


@pytest.mark.parametrize("codec", [gzip, bz2, lzma])
def test_every_stream_is_read_or_the_file_is_refused(codec, read):
    first, second = codec.compress(b"text,label\none,a\n"), codec.compress(b"two,b\n")
    assert read(first + bytes(4) + second).labels == ["a", "b"]
    with pytest.raises(InputError, match="damaged"):
        read(first + b"?" + second[1:])


def test_links_in_a_tar_archive(read, pairs):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        file, link = tarfile.TarInfo("a/1.txt"), tarfile.TarInfo("b/1.txt")
        file.size, link.type, link.linkname = 3, tarfile.LNKTYPE, "a/1.txt"
        archive.addfile(file, io.BytesIO(b"one"))
        archive.addfile(link)
    assert pairs(read(buffer.getvalue(), "a.tar")) == [("one", "a"), ("one", "b")]


def test_zip_names_without_the_utf8_flag(read):
    content = zipped({"accXXs/1.txt": "one", "b/1.txt": "two"}).replace(b"XX", "è".encode())
    assert read(content, "a.zip").labels == ["accès", "b"]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Příliš dlouho čekám na svůj balík, děkuji předem", "cp1250"),
        ("Przesyłka jeszcze nie doszła, proszę o odpowiedź", "cp1250"),
        ("Siparişim hâlâ gelmedi, lütfen yardımcı olur musunuz, değil mi", "cp1254"),
        ("Привет", "cp1251"),
        ("こんにちは", "cp932"),
        ("안녕하세요", "cp949"),
        ("我的包裹还没有到", "gbk"),
    ],
)
def test_a_guessed_code_page_shows_a_word(text, encoding, read):
    dataset = read(f"text;label\n{text};a\nplain words;b\n".encode(encoding))
    assert dataset.texts[0] == text
    assert any(repr(word.strip(",")) in dataset.notices[0] for word in text.split())
    assert "--encoding" in dataset.notices[0]
