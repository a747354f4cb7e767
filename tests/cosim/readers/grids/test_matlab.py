import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cosim import InputError
from cosim.readers.grids.matlab import assignments

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)


def fields(text):
    return dict(assignments(text, {"idx": {"A": 1, "B": 3}}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("mpc.x = -2^2 + 2^-1", [[-3.5]]),
        ("mpc.x = 2^3^2 - 8/4/2 - 1", [[62]]),
        ("mpc.x = [1 -2, 50/4; +3 sqrt(16) 1e-1]", [[1, -2, 12.5], [3, 4, 0.1]]),
        ("mpc.x = 6./[2 3] .* [1 ... why\n 2]", [[3, 4]]),
        ("mpc.x = [1 2 3]; [P, Q] = idx; mpc.x(:, [P Q]) = mpc.x(:, 2:end) * 10;", [[20, 2, 30]]),
        ("define_constants\nmpc.x = B", [[3]]),
        ("a = [1 2]; mpc.x = a; a(1, 1) = 5; mpc.x(1, 2) = a(1, 1) + mpc.x(1, 1)", [[1, 6]]),
        ("mpc.x = 1;\n%{\nmpc.x = 2;\n%}\n% mpc.x = 3", [[1]]),
        ("function s = f\ns.names = {'50% }'; 'it''s'};\ns.x = 4; % it's\nend\n", [[4]]),
    ],
)
def test_values_are_those_of_matlab(text, expected):
    assert fields(text)["mpc.x"].tolist() == expected


@pytest.mark.parametrize(
    "statement",
    [
        "disp('hello')",
        "if x",
        "x = load('other.mat');",
        "x = x';",
        "x = x * x;",
        "x = x + [1 2 3];",
        "x(3, 1) = 0;",
        "x(1, :) = [];",
        "x(1.5, 1) = 0;",
        "y = [1 - 2];",
        "y = [1 2; 3];",
        "y = [1 0,5 2];",
        "y = [1_000];",
        "y = 1 2;",
        "y = [1 2",
        "return; x = 2;",
        pytest.param("y = " + "(" * 2000, id="deep"),
    ],
)
def test_anything_else_is_refused_by_line(statement):
    with pytest.raises(InputError, match=r"^line 4: cannot read"):
        fields(f"% A comment\nx = [1 ...\n 2; 3 4];\n{statement}\nmpc.x = x;")


@quick
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.floats(), min_size=n, max_size=n), min_size=1, max_size=4)
    ),
    st.sampled_from([" ", "\t", ", ", ",", " ...\n "]),
    st.sampled_from([";", "\n", ";\n\n", "; % a ] note\n"]),
)
def test_any_matrix_reads_back_in_any_layout(rows, space, end):
    text = "mpc.x = [" + end.join(space.join(map(repr, row)) for row in rows) + "];"
    np.testing.assert_array_equal(fields(text)["mpc.x"], rows)


@quick
@given(st.lists(st.tuples(st.sampled_from(["+", "-", "*", "/", "*-"]), st.integers(1, 9))))
def test_arithmetic_agrees_with_python(terms):
    text = "7.0" + "".join(f"{operator}{number}.0" for operator, number in terms)
    assert fields(f"mpc.x = {text}")["mpc.x"].item() == eval(text)


@quick
@given(
    st.lists(st.sampled_from([*"[](){}=;,:'%^*/-x1 \n", "...", "end", "sqrt", "[]", "x(", "idx"]))
)
def test_any_text_is_read_or_refused_by_line(pieces):
    for start in ("", "x = ", "x = [1 2; 3 4]; x(", "x = [1 2; 3 4]; y = x"):
        refusal = "line "
        try:
            fields(start + "".join(pieces))
        except InputError as error:
            refusal = str(error)
        assert refusal.startswith("line ")
