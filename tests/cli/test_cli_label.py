"""The command `label`, and the forms that a file of known labels may take."""

import csv
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.usefixtures("blobs")

NAMES = ["oak", "Scots pine", "Föhre"]
TRUTH = np.repeat(NAMES, [60, 50, 40]).tolist()
KNOWN = {0: "oak", 70: "Scots pine", 120: "Föhre"}
RUN = "label blobs.csv --labels known.csv --sigma 1.5"


def by_row(pattern="{name}", blank="", end="\n"):
    return "".join(pattern.format(row=i, name=KNOWN.get(i, blank)) + end for i in range(150))


def pairs(pattern, first=0):
    return "".join(pattern.format(row=i + first, name=name) + "\n" for i, name in KNOWN.items())


FORMS = {
    "one name or blank for each row": by_row(),
    "header": "label\n" + by_row(),
    "-1": "tree\n" + by_row(blank="-1"),
    "Windows": "\ufeff" + by_row('"{name}"', end="\r\n"),
    "NA, and a comment": "# from the field\n" + by_row(blank="NA"),
    "trailing delimiter": by_row("{name};"),
    "pandas": ",0\n" + by_row("{row},{name}"),
    "pairs": pairs("{row},{name}"),
    "pairs with a title": "Survey\n\nrow;tree\n" + pairs("{row}; {name}"),
    "pairs with spaces": pairs("{row} {name}"),
    "name first": pairs("{name}\t{row}"),
    "a stray empty line": "tree,age\n" + by_row("{name},3").replace("\n", "\n\n", 1),
    "a wider table": "height,tree,age\n" + by_row("1.5,{name},30"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_the_file_gives_the_same_names(fiedler, form):
    Path("known.csv").write_bytes(FORMS[form].encode())
    result = fiedler(RUN)
    assert result.stdout.splitlines() == TRUTH
    assert result.stderr == ""


def test_a_guess_at_the_numbering_is_told_and_can_be_overruled(fiedler):
    Path("known.csv").write_text("60,a\n61,b\n")
    assert "counted from 0" in fiedler(RUN).stderr
    labels = fiedler(f"{RUN} --first-row 1").stdout.split()
    assert (labels[0], labels[100]) == ("a", "b")


@pytest.mark.parametrize("method", ["--method phase-field", "--rank 5", "--beta 10"])
def test_outputs_hold_the_names(fiedler, method):
    Path("known.csv").write_bytes(by_row().encode("utf-16"))
    report = fiedler.json(f"{RUN} {method} -o l.csv -o l.npy -o l.npz --plot l.svg")
    arrays = np.load("l.npz")
    assert Path("l.csv").read_text().splitlines() == TRUTH
    assert np.load("l.npy").tolist() == arrays["labels"].tolist() == TRUTH
    assert arrays["classes"][arrays["scores"].argmax(axis=1)].tolist() == TRUTH
    assert arrays["reached"].all()
    assert (report["classes"], report["sizes"]) == (sorted(NAMES), [40, 50, 60])
    assert (report["converged"], report["known"], report["unreached"]) == (True, 3, 0)
    assert "Scots pine (50)" in Path("l.svg").read_text()


def test_numbers_stay_numbers_and_an_unreached_point_is_minus_one(fiedler, blobs):
    np.save("far.npy", np.vstack([blobs, [1e3, 0]]))
    known = np.full(151, -1)
    known[[0, 70, 120]] = [10, 9, 0]
    np.save("known.npy", known)
    np.savetxt("known.csv", known)
    for path in ("known.npy", "known.csv"):
        result = fiedler(f"label far.npy --labels {path} --sigma 1.5 -o l.npy --plot l.png")
        assert "no label reaches 1 of the 151" in result.stderr
        np.testing.assert_array_equal(np.load("l.npy"), np.repeat([10, 9, 0, -1], [60, 50, 40, 1]))


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        ("a\nb\n", "", "it has 2 rows, and the input has 150 points"),
        ("0,a\n150,b\n", "", "line 2 names row 150"),
        ("0,a\n0,b\n", "", "an earlier line gave it 'a'"),
        ("0,a\n1.5,b\n", "", "line 2, column 1 is '1.5'"),
        ("\n" * 150, "", "no row has a class"),
        ("0,a,b\n1,c,d\n", "", "--labels-column"),
        ("0,a\n", "-o known.csv", "it is the input"),
        ("0,a\n", "--epsilon 3", "is for the method phase-field"),
        ("0,a\n", "--beta -1", "beta is -1"),
    ],
)
def test_bad_labels_are_refused(fiedler, content, flags, message):
    Path("known.csv").write_text(content)
    assert message in fiedler.refusal(f"{RUN} {flags}")


def test_the_nystrom_methods_run_and_say_that_they_miss_a_tight_tolerance(fiedler):
    for method in ("nystrom", "nystrom-gaussian"):
        report = fiedler.json(f"cluster blobs.csv -k 3 --sigma 3 --method {method} --samples 60", 1)
        assert (report["method"], report["sizes"]) == (method, [60, 50, 40])


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("name", ["a\nb", 'a "b"\n\n# c', "a\n" + "b" * 2000, "#a"])
def test_a_quoted_name_may_hold_line_breaks(fiedler, name, delimiter):
    with open("graph.csv", "w", newline="") as file:
        csv.writer(file).writerows([("source", "target"), (name, "x"), ("y", "z")])
    with open("known.csv", "w", newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([(name, "red\ndeer"), ("z", "elk")])
    fiedler("label graph.csv --labels known.csv -o found.csv")
    with open("found.csv", newline="") as file:
        found = dict(csv.reader(file))
    assert found == {name: "red\ndeer", "x": "red\ndeer", "y": "elk", "z": "elk"}


def test_flags_say_what_marks_a_comment(fiedler):
    Path("graph.csv").write_text("! roads\nsource,target\n# 1,x\ny,z\n")
    Path("known.csv").write_text("# 1,deer\nz,elk\n")
    report = fiedler.json("label graph.csv --comments ! --labels known.csv --labels-comments none")
    assert (report["n"], report["sizes"], report["warnings"]) == (4, [2, 2], [])
