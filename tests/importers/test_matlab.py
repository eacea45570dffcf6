"""The MATLAB reader works a statement out as MATLAB would, or refuses it."""

import numpy as np
import pytest

from gms.cases.errors import InputError
from gms.cases.importers.matlab import evaluate


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("a = [1 2; 3 4];", [[1, 2], [3, 4]]),
        ("a = [1, 2,\r\n 3, 4,];", [[1, 2], [3, 4]]),
        ("a = [1 2 ... and more\n 3];", [[1, 2, 3]]),
        ("a = [ % a ] in a comment\n 1 2; % 5 6;\n%7 8;\n 3 4\n];", [[1, 2], [3, 4]]),
        ("a = 1;\n%{\na = 2;\n%}\n", [[1]]),
        ("a = [50/2 1e3 1d2 .5 5. -Inf];", [[25, 1000, 100, 0.5, 5, -np.inf]]),
        ("a = [1 -2 3];", [[1, -2, 3]]),
        ("a = [1 - 2 3];", [[-1, 3]]),
        ("a = [1-2 3];", [[-1, 3]]),
        ("b = 2; a = [b (3) -b];", [[2, 3, -2]]),
        ("a = [-2^2, 2^-1, 2^3^2, 1+2*3, 8/2/2];", [[-4, 0.5, 64, 7, 2]]),
        ("a = [1 2]';", [[1], [2]]),
        ("a = 1./[2 4];", [[0.5, 0.25]]),
        ("a = 5:-2:1;", [[5, 3, 1]]),
        ("a = [1 2; 3 4]; a(:, 2) = a(:, 2) / 1e3;", [[1, 0.002], [3, 0.004]]),
        ("a = [1 2; 3 4]; a(end + 1, :) = [5 6];", [[1, 2], [3, 4], [5, 6]]),
        ("a = [1 2; 3 4]; a = [a; 5 6];", [[1, 2], [3, 4], [5, 6]]),
        ("a = [1 2; 3 4]; a(1, :) = [];", [[3, 4]]),
        ("a = [1 2; 3 4]; a(a(:, 1) > 2, 2) = 0;", [[1, 2], [3, 0]]),
        ("a = [1 2; 3 4]; k = find(a(:, 1) == 1); a(k, 2) = 0;", [[1, 0], [3, 4]]),
        ("a = [1 2; 3 4]; b = a; b(1, 1) = 9;", [[1, 2], [3, 4]]),
        ("a = [1 2]; a = a .* ones(1, size(a, 2)) * sqrt(4);", [[2, 4]]),
        ("define_constants; a = [PD BR_X TAP PMAX ANGMIN];", [[3, 4, 9, 9, 12]]),
        ("[~, ~, ~, ~, BUS_I, ...\n BUS_TYPE, PD] = idx_bus; a = [BUS_I PD];", [[1, 3]]),
        ("b = '50% isn''t'; a = 3;", [[3]]),
        ("function a = f\na = 1;\nreturn;\na = 2;", [[1]]),
    ],
)
def test_statements_are_worked_out(source, expected):
    np.testing.assert_array_equal(evaluate(source, "f.m").values["a"], expected)


@pytest.mark.parametrize(
    ("source", "line", "words"),
    [
        ("a = 1;\nfor k = 1:3\n a = 2;\nend", 2, "savecase"),
        ("a = 1;\nif a\n a = 2;\nend", 2, "savecase"),
        ("a = 1;\n\na = scale_load(2, a);", 3, "scale_load"),
        ("a = 1;\ndisp(a)", 2, "disp"),
        ("a = b;", 1, "b has no value"),
        ("a = [\n1 2 3;\n4 5;\n];", 3, "2 numbers"),
        ("a = [\n1 2;\nb = [3 4];", 1, "never closed"),
        ("a = [\n1 2;\n3 4", 1, "never closed"),
        ("a = [1 2;\n3 4x];", 2, "4x"),
        ("a = [1 2; 3 4];\na = a * a;", 2, "matrix algebra"),
        ("a = [1 2; 3 4];\na(0, 1) = 5;", 2, "Count from 1"),
        ("a = [1 2; 3 4];\na(:, 1) = [1 2 3];", 2, "size"),
        ("a = [1 2];\nb = a(3, 1);", 2, "cannot be worked out"),
        ("a = zeros(1e6, 1e6);", 1, "20,000,000"),
        ("a = " + "(" * 500 + "1" + ")" * 500, 1, "nested"),
        ("m.a = 1;\nm = 2;", 2, "replaced"),
    ],
)
def test_anything_else_is_refused_with_its_line(source, line, words):
    with pytest.raises(InputError) as caught:
        evaluate(source, "f.m")
    assert str(caught.value).startswith(f"f.m, line {line}:")
    assert words in str(caught.value)
