import pytest

from vaxopt import InputError, VaxoptWarning, read_matrix

MATRIX = {"index": ["NA", "01"], "columns": ["NA", "01"], "data": [[1.152, 2], [0, 4000]]}


@pytest.mark.parametrize(
    "text",
    [
        "origin,NA,01\nNA,1.152,2\n01,0,4000",
        "Contacts a day\nYear;2020\n\n;na;01\nNA;1,152;2,0\n01;0;4.000",
        "NA,01,origin\n1.152,2,NA\n0,4000,01",
    ],
)
def test_matrices_as_people_save_them(text_file, text):
    assert read_matrix(text_file(text)).to_dict("split") == MATRIX


def test_totals_on_both_sides_go_with_notices(text_file):
    text = ",NA,01,Total\nNA,1.152,2,3.152\n01,0,4000,4000\nTotal,1.152,4002,4003.152"
    with pytest.warns(VaxoptWarning, match="as totals"):
        assert read_matrix(text_file(text)).to_dict("split") == MATRIX


def test_numbers_as_labels_become_text(workbook):
    path = workbook(Cover=[["Flows"]], Data=[[None, 1, 2], [1, 5, 6], [2, 7, 8]])
    matrix = read_matrix(path)
    assert list(matrix.index) == list(matrix.columns) == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",A,B\nA,1,\nB,3,4", "row 2, column 'B': the value is missing"),
        (",A,B\nA,1,2\nB,,4", "row 3, column 'A': the value is missing"),
        (",A,B\nA,1,2\nB,3,-4", "row 3, column 'B'.*negative"),
        (",A,B\nA,1,2\n,3,4", "row 3.*name is empty"),
        (",A,B\nA,19.208,715\nB,3,4", r"decimal='comma'\) if it is 19208"),
    ],
)
def test_faults_are_refused_with_their_place(text_file, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(text_file(text))
