"""The limits on what is read, and text that looks like a number."""

import json

import pytest
from support import CELL_21700, small

import jellyroll
from jellyroll.comparisons.variations import parse_value, parse_variations

PAST = {
    "dotted key": ("a." * 50_000 + "a = 1", "16 parts"),
    "quoted dotted key": ("\"a\" . 'b'." * 10_000 + "a = 1", "16 parts"),
    "dotted table": ("[" + "a." * 50_000 + "a]", "16 parts"),
    "lists": ("a = " + "[" * 1000 + "]" * 1000, "16 levels"),
    "tables": ("a = " + "{a=" * 1000 + "1" + "}" * 1000, "16 levels"),
    "JSON": ('{"a":' * 1000 + "1" + "}" * 1000, "16 levels"),
    "keys": ("".join(f"[a{n}]\n" for n in range(30_000)), "20,000 keys"),
    "values": ("a = [" + "0," * 5_000_001 + "]", "5,000,000 values"),
    "text": ('name = "' + "a" * 20_000 + '"', "10,000 characters"),
    "number": ("format_version = 0x" + "f" * 20_000, "10,000 characters"),
}


@pytest.mark.parametrize(("content", "limit"), PAST.values(), ids=PAST)
def test_a_case_file_past_a_limit_is_refused_in_one_short_line(command, tmp_path, content, limit):
    (tmp_path / "case.toml").write_text(content)
    status, _, err = command("solve", "case.toml")
    assert (status, err.count("\n"), f"past the limit of {limit}" in err, len(err) < 200) == (
        2,
        1,
        True,
        True,
    )


@pytest.mark.parametrize("flag", ["--set", "--vary"])
@pytest.mark.parametrize(
    "change",
    ["a." * 5000 + "a=1", "name=" + "[" * 5000, "name={" + "a." * 5000 + "a=1}", "name=" + "1" * 20_000],
)
def test_a_key_or_value_past_a_limit_is_refused_in_one_short_line(command, flag, change):
    status, _, err = command("solve" if flag == "--set" else "sweep", "paper", flag, change)
    assert (status, err.count("\n"), "past the limit" in err, len(err) < 200) == (2, 1, True, True)


def test_a_file_that_is_too_large_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(2_000_000_001)
    with pytest.raises(jellyroll.InputError, match="past the limit of 200 MB"):
        jellyroll.load_case(tmp_path / "huge")
    with pytest.raises(jellyroll.InputError, match="past the limit of 2000 MB"):
        small({"electrical.current_profile": tmp_path / "huge"})


def test_comments_and_text_do_not_count_as_nesting(tmp_path):
    noise = "[{a." * 40
    (tmp_path / "case.toml").write_text(f"# it's {noise}\nname = '''{noise}'''\n{CELL_21700.read_text()}")
    assert jellyroll.load_case(tmp_path / "case.toml").name == noise


def test_a_summary_with_a_million_rows_opens(tmp_path):
    profile = {"time": [n / 2 for n in range(10**6)], "current": [1.5] * 10**6}
    data = small().to_dict() | {"electrical": {"current_profile": profile}}
    (tmp_path / "summary.json").write_text(json.dumps({"case": data}))
    assert jellyroll.load_case(tmp_path / "summary.json").to_dict() == data


@pytest.mark.parametrize("name", ["18650", "007", "1.50", "4e3", "2025-01-31", "21700_2", "1:2:3"])
def test_a_name_that_looks_like_a_number_stays_as_typed(tmp_path, name):
    assert small({"name": parse_value(name)}).name == name
    assert parse_variations([f"name={name},a"]) == {"name": [name, "a"]}
    (tmp_path / "case.toml").write_text(f"name = {name} # a note\n{CELL_21700.read_text()}")
    assert jellyroll.load_case(tmp_path / "case.toml").name == name


def test_the_commas_of_a_table_do_not_part_the_values_of_a_sweep():
    tables = [{"file": "a,b.csv", "hold": True}, {"file": "c:d.csv"}]
    assert parse_variations(['key={file="a,b.csv", hold=true},{file="c:d.csv"}']) == {"key": tables}
