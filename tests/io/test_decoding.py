"""Encodings and line ends."""

import pytest

import ripple_prob as rp
from tests.io.samples import LINKS, as_csv, links_of


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_unicode(read, encoding):
    assert links_of(read(as_csv().encode(encoding))) == LINKS


@pytest.mark.parametrize("page", ["cp1252", "mac_roman", "cp850"])
def test_latin_code_pages_are_guessed_with_a_note(read, page):
    model = read(as_csv().encode(page))
    assert links_of(model) == LINKS
    assert f"read as {page}" in model.notes[0]


@pytest.mark.parametrize(
    ("name", "page"),
    [("Łódź Spółka", "cp1250"), ("Завод подшипников", "cp1251"), ("東京電子工業株式会社", "cp932")],
)
def test_other_code_pages(read, name, page):
    content = f"from,to\n{name},plant\n".encode(page)
    assert read(content).notes[0].endswith("set `encoding=`")
    assert read(content, encoding=page).names[0] == name


@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_line_ends(read, line_end):
    assert links_of(read(as_csv().replace("\n", line_end))) == LINKS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("from,to\nCafé,Søn\nMüller,".encode() + b"\xe9", "line 3: it is not valid utf-8"),
        (b"\x89ANY\r\n\x1a\n\0\0\0\rIHDR", "binary"),
    ],
)
def test_bytes_that_are_not_text(read, content, message):
    with pytest.raises(rp.FileError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("page", "supplier", "customer"),
    [
        ("gbk", "华为", "中芯国际"),
        ("gbk", "宁德时代", "比亚迪"),
        ("gbk", "宝钢", "Plant"),
        ("shift_jis", "デンソー", "トヨタ"),
        ("shift_jis", "東芝", "日立"),
        ("euc_kr", "삼성전자", "현대"),
        ("big5", "台積電", "鴻海"),
    ],
)
def test_short_east_asian_text(read, page, supplier, customer):
    model = read(f"supplier,customer\n{supplier},{customer}\n".encode(page))
    assert list(model.names) == [supplier, customer]


@pytest.mark.parametrize(
    ("declared", "actual", "name"),
    [
        ("GBK", "gbk", "港口"),
        ("gb2312", "gbk", "鎔"),
        ("Shift_JIS", "cp932", "港①"),
        ("Big5", "big5", "港口"),
        ("KOI8-R", "koi8-r", "порт"),
        ("GBK", "utf-8", "港口"),
        ("no-such-page", "utf-8", "港口"),
    ],
)
def test_an_xml_declaration_is_honoured_unless_the_bytes_belie_it(tmp_path, declared, actual, name):
    text = (
        f'<?xml version="1.0" encoding="{declared}"?><BIF VERSION="0.3"><NETWORK>'
        f"<VARIABLE><NAME>{name}</NAME><OUTCOME>a</OUTCOME></VARIABLE>"
        f"<DEFINITION><FOR>{name}</FOR><TABLE>1</TABLE></DEFINITION></NETWORK></BIF>"
    )
    (tmp_path / "net.xmlbif").write_bytes(text.encode(actual))
    assert list(rp.load(tmp_path / "net.xmlbif").variables) == [name]
