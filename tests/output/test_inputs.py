"""Which of a case's values the report marks as assumed."""

import re

import pytest
from support import CELL_21700, DATA, ROOT

import jellyroll
from jellyroll.output.reports.annotations import assumptions, remarks
from jellyroll.output.reports.inputs import CaseFile, for_reading, inputs_of


def listed(case):
    return {".".join(each.key): each for each in for_reading(inputs_of(case, CaseFile.of(case)))}


def marked(case, origin):
    return {key for key, each in listed(case).items() if each.origin == origin}


def test_comments_mark_their_own_keys_and_nothing_else():
    text = """# These are all estimates, says the opening comment.
name = "a # ASSUMED [ name"
[[Tabs]]
width = 1 # measured, not an estimate
[[tabs]]
# ASSUMED: a long
# note
position = [
    1, # ]
]
width = 2
edge = 3 # with an error estimate
[thermal]
# Two guesses.
outer = 1
"in ner".deep = { a = 1 }

top = 1
# ASSUMED: a remark after the table

[can] # Estimated
thickness = 1
"""
    assert assumptions(text) == {
        ("tabs", "1", "position"): "ASSUMED: a long note",
        ("thermal", "outer"): "Two guesses.",
        ("thermal", "in_ner", "deep"): "Two guesses.",
        ("can",): "Estimated",
    }
    assert remarks(text) == [
        "These are all estimates, says the opening comment.",
        "ASSUMED: a remark after the table",
    ]
    assert assumptions(text.replace("# ]", "# ] a guess"))["tabs", "1", "position"] == "] a guess"


def test_the_marks_of_a_new_case_follow_changes_and_survive_saving(tmp_path):
    case = jellyroll.new(diameter="18 mm", height="65 mm", capacity="3 Ah", discharge=True)
    shown = listed(case)
    assert shown["cell.inner_radius"][1:] == ("2 mm", "assumed", "a core like the presets'")
    assert shown["electrochemistry.capacity"][1:3] == ("3 Ah", "given")
    assert shown["thermal.ambient"][1:3] == ("25 °C", "assumed")
    assumed = marked(case, "assumed")
    expected = {"electrical.c_rate", "layers.active.anode.density", "layers.positive.density"}
    assert expected | {"electrochemistry.open_circuit_voltage"} < assumed
    assert "thermal.inner" in marked(case, "default") and not marked(case, "changed")

    changed = case.with_values(
        {"thermal.outer": 50, "electrical.current": "2C", "thermal.ambient": "298.15 K"}
    )
    assert (
        marked(changed, "changed")
        == assumed - marked(changed, "assumed")
        == {"thermal.outer", "electrical.c_rate"}
    )
    jellyroll.save_case(changed, tmp_path / "saved.toml")
    saved = jellyroll.load_case(tmp_path / "saved.toml")
    (tmp_path / "saved.toml").write_text("edited while the case was being solved")
    assert saved == changed and marked(changed, "assumed") <= marked(saved, "assumed")
    assert {"thermal.outer", "electrochemistry.capacity"} < marked(saved, "given")


FILES = [CELL_21700, DATA / "format_1/case.toml", *sorted(ROOT.glob("examples/**/*.toml"))]


@pytest.mark.parametrize("source", [*jellyroll.preset_names(), *FILES], ids=lambda s: getattr(s, "stem", s))
def test_a_file_as_it_stands_has_nothing_changed_and_every_value_is_short(source):
    case = jellyroll.load_case(source)
    assert not marked(case, "changed") and marked(case, "given")
    assert [each for each in listed(case).values() if not re.fullmatch(r"[^\[\]]{1,110}", each.value)] == []


def test_without_a_file_only_defaults_are_marked():
    case = jellyroll.load_case(DATA / "format_1/summary.json")
    assert CaseFile.of(case) is None and not marked(case, "changed") and marked(case, "default")
