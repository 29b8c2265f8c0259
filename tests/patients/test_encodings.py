"""Bytes into text: Unicode is read as it is, and a code page is never guessed in silence."""

import warnings

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import trialcore
from trialcore import InputError, compare, derive, load_design
from trialcore.designs.editing import save_in_place
from trialcore.files import encoding_of, read_text
from trialcore.stored import read_json

ARMS = [
    ("cp1252", "Placébo", "Hydrocortisone à forte dose"),
    ("cp1252", "Usual care", "Drug 5 µg"),
    ("cp1250", "Zwykła opieka", "Chłodzenie"),
    ("cp1251", "Плацебо", "Препарат"),
    ("cp1253", "Εικονικό", "Φάρμακο"),
    ("cp1254", "Olağan bakım", "İlaç"),
    ("gbk", "对照组", "治疗组"),
    ("cp950", "對照組", "治療組"),
    ("cp932", "プラセボ", "治療群"),
    ("cp949", "위약", "치료군"),
]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def patients(control, treatment, pairs):
    """Every treated patient does better than every control."""
    rows = [f"{2 * pair},{control},0,no\n{2 * pair + 1},{treatment},20,no\n" for pair in range(pairs)]
    return "id,arm,free_days,died\n" + "".join(rows)


@given(st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff")))
@example("ID3,arm\n1,é")  # begins as an MP3 file does
@example("\x1b$B$3$s\x1b(B")  # holds the escapes of a Japanese encoding
@example('<meta charset="windows-1251">é')
def test_valid_utf8_is_read_as_utf8(text):
    assert encoding_of(text.encode()) == "utf-8"


@pytest.mark.parametrize("ending", [b"\0" * 500, b"\x1a"])
def test_padding_does_not_hide_utf8(ending):
    assert encoding_of(patients("Placébo", "Drug", 5).encode() + ending) == "utf-8"


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize(("_", "control", "treatment"), ARMS)
def test_unicode_is_read_exactly_and_with_no_warning(tmp_path, encoding, _, control, treatment):
    text = patients(control, treatment, 1)
    (file := tmp_path / "p.csv").write_text(text, encoding)
    with warnings.catch_warnings(action="error"):
        assert read_text(file) == text
    found = compare(file, "arm", treatment, "free_days")
    assert found.wins == 1 and "guessed" not in str(found.notes)


@pytest.mark.filterwarnings("ignore:.*guessed")
@pytest.mark.parametrize("pairs", [1, 100])
@pytest.mark.parametrize(("page", "control", "treatment"), ARMS)
def test_patients_in_a_code_page_get_their_own_arms_or_a_refusal_with_its_cure(
    tmp_path, page, control, treatment, pairs
):
    (file := tmp_path / "p.csv").write_text(patients(control, treatment, pairs), page)
    fields = {"arms": {"control": control, "treatment": treatment}}
    try:
        assert list(derive(load_design("victas", fields), file).arm) == [control, treatment] * pairs
    except InputError as error:
        assert "guessed" in str(error) and "data.encoding" in str(error)
    assert (
        list(derive(load_design("victas", fields | {"data.encoding": page}), file).arm) == [control, treatment] * pairs
    )

    try:
        found = compare(file, "arm", treatment, "free_days")
        assert found.wins == pairs**2 and "guessed" in found.notes[0]
    except InputError as error:
        assert "guessed" in str(error) and "--encoding" in str(error)
    stated = compare(file, "arm", treatment, "free_days", encoding=page)
    assert stated.wins == pairs**2 and "guessed" not in str(stated.notes)


@pytest.mark.parametrize(
    "setting",
    [{"missing": ["Łódź"]}, {"where": {"site": ["Bern", "Łódź"]}}, {"values": {"site": {"Łódź": "Bern"}}}],
)
def test_a_wrong_guess_cannot_keep_a_setting_from_applying(tmp_path, monkeypatch, setting):
    monkeypatch.setattr("chardet.detect_all", lambda *_, **__: [{"encoding": "cp1251"}])
    (file := tmp_path / "p.csv").write_text("arm,y,site\nA,2,Bern\nB,1,Bern\nA,1,Łódź\nB,2,Łódź\n", "cp1250")
    with pytest.raises(InputError, match=r"'Łódź' is not in it when it is read as cp1251.*--encoding"):
        compare(file, "arm", "A", "y", strata="site", **setting)
    compare(file, "arm", "A", "y", strata="site", encoding="cp1250", **setting)


def test_a_byte_order_mark_overrules_the_stated_code_page(tmp_path):
    for encoding in ("utf-8-sig", "utf-16"):
        (file := tmp_path / "p.csv").write_text(patients("Плацебо", "Препарат", 1), encoding)
        assert compare(file, "arm", "Препарат", "free_days", encoding="cp1251").wins == 1


def test_a_code_page_is_found_before_an_end_of_file_mark(tmp_path):
    (file := tmp_path / "p.csv").write_bytes(patients("Placébo", "Drug", 1).encode("cp1252") + b"\x1a")
    assert compare(file, "arm", "Drug", "free_days", control="Placébo").wins == 1


@pytest.mark.parametrize(("page", "control", "treatment"), ARMS)
def test_a_design_in_a_code_page_is_read_with_a_warning_that_quotes_it(tmp_path, page, control, treatment):
    fields = {"arms": {"control": control, "treatment": treatment}}
    (file := tmp_path / "design.yml").write_text(trialcore.new("victas", fields), page)
    with pytest.warns(UserWarning, match=r"design\.yml: is not UTF-8, so its encoding was guessed") as caught:
        arms = load_design(file).arms
    if page != "cp1254":  # so few Turkish letters pass for Western European ones
        assert (arms.control, arms.treatment) == (control, treatment)
    for word in f"{arms.control} {arms.treatment}".split():
        assert word.isascii() or word in str(caught[0].message)


@pytest.mark.filterwarnings("ignore:.*guessed")
def test_a_design_is_saved_in_its_own_code_page_or_not_at_all(tmp_path):
    before = trialcore.new("victas", {"arms.control": "Placébo", "max_n": 2000}).encode("cp1252")
    (file := tmp_path / "design.yml").write_bytes(before)
    with pytest.raises(InputError, match="has no '剂'; save the file as UTF-8"):
        save_in_place(file, load_design(file), load_design(file, {"trial.title": "剂量"}))
    save_in_place(file, load_design(file), load_design(file, {"max_n": 2345}))
    assert file.read_bytes() == before.replace(b"max_n: 2000", b"max_n: 2345")


def test_one_stray_byte_does_not_garble_a_file_of_utf8(tmp_path):
    (file := tmp_path / "page.md").write_bytes("Dvořák, Jiří\n".encode() + "Müller".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: the text is not UTF-8"):
        read_text(file)
    assert read_text(file, errors="replace") == "Dvořák, Jiří\nM\N{REPLACEMENT CHARACTER}ller"


def test_a_record_is_never_guessed_at(tmp_path):
    (file := tmp_path / "record.json").write_text('{"format": 1, "arm": "Placébo"}', "cp1252")
    with pytest.raises(InputError, match="line 1: the text is not UTF-8"):
        read_json(file, "record", 1)
