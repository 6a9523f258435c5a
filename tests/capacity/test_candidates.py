import io

import pytest

import vaxopt as vx

HEADER = "candidate,platform,success,platform_success\n"


def read(text, **options):
    return vx.read_candidates(io.BytesIO(text.encode()), **options)


def test_a_spreadsheet_is_read_as_people_save_it():
    text = "Our shortlist\n\nName;Platform;Success;Platform success\nA;RNA;40%;0,6\nB;RNA;25%;\n"
    table = read(text, columns={"candidate": "Name"})
    assert table.success.tolist() == [0.4, 0.25]
    assert table.platform_success.tolist() == [0.6, 0.6]


def test_a_unit_holds_for_its_own_column():
    table = read(HEADER + "A,RNA,40,0.6\n", units={"success": "percent"})
    assert (table.success[0], table.platform_success[0]) == (0.4, 0.6)


def test_subcategories_of_one_name_are_apart_on_different_platforms():
    text = "candidate,platform,subcategory,success,subcategory_success\n"
    assert read(text + "A,X,Other,1,0.5\nB,Y,Other,1,0.7\n").subcategory_success.tolist() == [
        0.5,
        0.7,
    ]


def test_a_candidate_without_a_platform_is_named():
    with pytest.warns(vx.VaxoptWarning, match="no platform for 'B'"):
        assert read(HEADER + "A,RNA,0.4,0.6\nB,,0.3,\n").platform_success.tolist() == [0.6, 1]


def test_a_near_miss_is_named():
    with pytest.warns(vx.VaxoptWarning, match="Did you mean 'platform_success'"):
        read("candidate,platform,success,platfrom_success\nA,RNA,0.4,0.6\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            HEADER + "A,RNA,.4,.6\nB,RNA,.3,.7\n",
            "row 3.*'RNA' has the chance 0.6 for 'A', but 0.7 for 'B'",
        ),
        (HEADER + "A,RNA,.4,.6\nB,rna,.3,.6\n", "'rna' is also written 'RNA'"),
        (HEADER + "A,RNA,.4,.6\nB,DNA,.3,\n", "'DNA' has no chance"),
        (HEADER + "A,RNA,.4,.6\nA,RNA,.3,.6\n", "'A' comes twice"),
        (HEADER + "A,RNA,,.6\nB,RNA,.3,.6\n", "row 2.*the chance is missing"),
        (HEADER + "A,RNA,40,.6\n", "write 40% as 0.4"),
        ("candidate,success,platform_success\nA,.4,.6\n", "no column 'platform'"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(vx.InputError, match=message):
        read(text)
