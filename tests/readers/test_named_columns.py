"""The headings of tables that other programs export."""

import pytest

import jellyroll
from jellyroll.readers import Column, Layout, read_table

LAYOUT = Layout(
    columns={"x": Column("x|points:0", "m"), "temperature": Column("t|temperature", "K")},
    complete=lambda roles: len(roles) == 2,
)


@pytest.mark.parametrize(
    "header",
    [
        "% X          Q (W/m^3) @ t=600, htc=10, I_app=5 T (K) @ t=600, htc=10, I_app=5",
        "% X          ht.kxx (W/(m*K)) @ 2: h=10 W/m^2, I=5 A T (K) @ 2: h=10 W/m^2, I=5 A",
        "% X          Total heat source, domain (W/m^3) Temperature (K)",
        "% X          Total heat source (W/m^3) @ t=600 Temperature (K) @ t=600",
        "% X          ec.normJ_of_the_positive_foil @ t=1 T @ t=1",
        "% X  Q @ t=0.30000000000000004  T @ t=0.30000000000000004",
        "% X Q (W/m^3) T (K)",
        "% X,Q (W/m^3) @ t=600, htc=10,T (K) @ t=600, htc=10",
        '"Points:0","Points:1","T"',
    ],
)
def test_long_headings_are_told_apart(tmp_path, header):
    rows = "2,1,300\n3,1,301\n" if ",T" in header.replace('"', "") else "2    1    300\n3    1    301\n"
    (tmp_path / "export.txt").write_text(f"% Length unit:  mm\n{header}\n{rows}")
    table = read_table(tmp_path / "export.txt", [LAYOUT], "x_m,temperature_K")
    columns = {role: values.tolist() for role, values in table.columns.items()}
    assert (columns, len(table.ignored)) == ({"x": [0.002, 0.003], "temperature": [300, 301]}, 1)


def test_a_refusal_lists_the_columns_found(tmp_path):
    (tmp_path / "export.txt").write_text("A title, with a comma\narc;heat;T\n0;1;2\n")
    with pytest.raises(jellyroll.InputError, match=r"'arc', 'heat', 'T'.*x_m,temperature_K"):
        read_table(tmp_path / "export.txt", [LAYOUT], "x_m,temperature_K")
