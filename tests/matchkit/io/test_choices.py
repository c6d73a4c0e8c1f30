import io

import pandas as pd
import pytest

import matchkit as mk
from matchkit.io import read_costs

FORM = "Student,First choice,Second choice\nUma,12,11\nVic,12,13\nWen,11,12\n"
LISTS = "Uma,12,11,13\nVic,12,,\nWen,11,12,\n"
RANKS = {
    **{("Uma", "12"): 1, ("Uma", "11"): 2, ("Uma", "13"): 3},
    **{("Vic", "12"): 1, ("Wen", "11"): 1, ("Wen", "12"): 2},
}
HEADER = "Student,First choice,Second choice,Third choice\n"
FRAME = pd.read_csv(io.StringIO(HEADER + LISTS))


def as_workbook(frame):
    with pd.ExcelWriter(stream := io.BytesIO()) as book:
        pd.DataFrame({"Read me": ["Answers are on the next sheet"]}).to_excel(book, index=False)
        frame.to_excel(book, sheet_name="Answers", index=False)
    return stream.getvalue()


def test_project_numbers_are_names_and_not_costs():
    found = read_costs(io.BytesIO(FORM.encode()))
    assert found.format == "choices"
    assert mk.min_cost(found.costs).pairs == [("Uma", "12"), ("Vic", "13"), ("Wen", "11")]
    assert mk.min_cost(found.costs).total == 4
    assert mk.min_cost(found.costs, col_capacity=2).total == 3


@pytest.mark.parametrize(
    "data",
    [
        *(
            f"{header}\n{LISTS}"
            for header in (
                "Name,1st choice,2nd choice,3rd choice",
                "name,choice1,choice2,choice3",
                ",pref_0,pref_1,pref_2",
                "Who,Preference #1,Preference #2,Preference #3",
                "Name,Choice,Choice,Choice",
                "Name,Choices,,",
                "Name,Erstwunsch,Zweitwunsch,Drittwunsch",
                "Nom,1er choix,2ème choix,3ème choix",
                "Name,Rank 3 projects [First choice],Rank 3 projects [Second choice],3. Wahl",
                "1. Name,2. Your first choice?,3. Your second choice?,4. Your third choice?",
                "Projects 2025\n\nName,Rank 1,Rank 2,Rank 3",
            )
        ),
        HEADER + "Uma,12,11,13\nVic,12\nWen,11,12\n",
        HEADER + "Uma,12,11,13\nVic,12,none,N/A\nWen,11,12,NA\n",
        HEADER + "Uma,12,11,13\nVic,12,12,12\nWen,11,12,-\n",
        "Third choice,Name,First choice,Second choice\n13,Uma,12,11\n,Vic,12,\n,Wen,11,12\n",
        "Timestamp,Email,Name,Choice 1,Why is it your first choice?,Choice 2,Choice 3,Comments\n"
        "1/9/25 9:00,u@x,Uma,12,Fun,11,13,\n1/9/25,v@x,Vic,12,,,,No\n1/9/25,w@x,Wen,11,,12,,\n",
        "ID,Start time,Name,Ranking\n1,9:00,Uma,12;11;13;\n2,9:05,Vic,12;\n3,9:09,Wen,11;12",
        "Timestamp,Name,Rank them [11],Rank them [12],Rank them [13]\n"
        "9:00,Uma,2nd choice,1st choice,3rd choice\n9:05,Vic,,First,\n9:09,Wen,1st,2nd,\n",
        HEADER + "Uma,1.2E+01,11,13\nVic,\uff11\uff12\nWen,11,12\n",
        f"```csv\n{HEADER}{LISTS}```\n",
        FRAME.to_csv(),
        FRAME.to_csv(sep=";", decimal=",", index=False).encode("utf-16"),
        FRAME.to_parquet(),
        FRAME.set_index("Student").to_parquet(),
        as_workbook(FRAME),
    ],
)
def test_choices_read_the_same_however_the_form_saved_them(read, data):
    assert read(data)[0] == RANKS


@pytest.mark.parametrize(
    "header",
    ["First choice,Second choice", "First,Second", "Project 1,Project 2", "Option 1,Option 2"],
)
def test_choices_may_be_words(read, header):
    text = f"Name,{header}\nAnn Lee,Art,X\nBo Ek,NA\nCy Ng,,Art\n"
    expected = {("Ann Lee", "Art"): 1, ("Ann Lee", "X"): 2, ("Bo Ek", "NA"): 1, ("Cy Ng", "Art"): 2}
    assert read(text)[0] == expected
    assert read(as_workbook(pd.read_csv(io.StringIO(text), na_filter=False)))[0] == expected


def test_a_typed_choice_takes_its_commonest_spelling(read):
    pairs, description = read("Name,Choice 1,Choice 2\nAnn,ART.,Law\nBo,Art,\nCy,Art,\n")
    assert {name for _, name in pairs} == {"Art", "Law"}
    assert "taking 'ART.' for 'Art'" in description


def test_who_chose_nothing_is_unmatched():
    found = read_costs(io.BytesIO((FORM + "Xi,,\n").encode()))
    assert mk.min_cost(found.costs).unmatched_rows.tolist() == [3]


def test_first_and_last_names_make_one_label(read):
    text = "First name,Last name,Choice 1,Choice 2\nAnn,Lee,a,b\nAnn,Ek,b,\n"
    assert read(text)[0] == {("Ann Lee", "a"): 1, ("Ann Lee", "b"): 2, ("Ann Ek", "b"): 1}


def test_options_settle_what_the_headings_do_not(read):
    headless = "Vic,12\nUma,12,11,13\nWen,11,12\n"
    assert read(headless, format="choices", labels="rows")[0] == RANKS
    assert read("Who,a,b,c\n" + LISTS, format="choices")[0] == RANKS
    assert read("Who,a,b\nUma,1,2\n", format="choices", columns="who,b")[0] == {("Uma", "2"): 1}
    assert read(FORM, format="matrix")[0]["Uma", "First choice"] == 12
    namesakes = "Name,Email,Choice 1,Choice 2\nAnn,a@x,p,\nAnn,b@x,q,\n"
    assert read(namesakes, columns="Email")[0] == {("a@x", "p"): 1, ("b@x", "q"): 1}


@pytest.mark.parametrize(
    ("text", "pair", "cost"),
    [
        ("Name,Option 1,Option 2\nAnn,5,7\nBo,9,3\n", ("Ann", "Option 2"), 7),
        ("Name,First shift,Second shift\nAnn,5,7\nBo,9,3\n", ("Ann", "First shift"), 5),
        ("Student,Project,Preference\nAnn,Art,2\nAnn,Law,1\n", ("Ann", "Art"), 2),
        ("Student,Project,Rank\nAnn,11,2\nAnn,12,1\n", ("Ann", "11"), 2),
        ("Name,Rank [Art],Rank [Law]\nAnn,2,1\nBo,1,2\n", ("Ann", "Rank [Art]"), 2),
        (
            "Name,Rank of project 1,Rank of project 2\nAnn,2,1\nBo,1,2\n",
            ("Ann", "Rank of project 1"),
            2,
        ),
    ],
)
def test_costs_under_similar_headings_stay_costs(read, text, pair, cost):
    assert read(text)[0][pair] == cost


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FORM + "Uma,13,12\n", {}, "line 5: 'Uma' has a list already"),
        (FORM + ",13,12\n", {}, "line 5, column 1: the label is missing"),
        (FORM + "Total,35,36\n", {}, "line 5: 'Total' holds totals"),
        (FORM + "Xi,#REF!,12\n", {}, "line 5: '#REF!' is a formula's error"),
        (FORM, {"maximize": True}, "drop --maximize"),
        ("Name,1st,2nd\nAnn,12,11\n", {}, "ambiguous.*--format choices"),
        ("Name,Choice 1,Choice 2\nAnn,1.5,2.25\n", {}, "ambiguous.*--format choices"),
        ("Name,Choice 1,Choice 2\n", {}, "a header but no"),
        ("Name,Job 1,Job 2\nAnn,$5,$7\nBo,$9,$3\n", {}, "is not a number"),
        ("Name,Job 1,Job 2\nAnn,yes,no\nBo,no,yes\n", {}, "is not a number|ambiguous"),
        (FORM + "Xi,11,12,13\n", {}, "line 5, column 4: the cell has no heading"),
    ],
)
def test_a_doubtful_form_is_refused_with_the_cause(read, text, options, message):
    with pytest.raises(mk.InputError, match=message):
        read(text, **options)


TWO_LISTS = {("Ann", "Art"): 1, ("Ann", "Law"): 2, ("Bo", "Art"): 1, ("Bo", "Zoo"): 2}


@pytest.mark.parametrize("format", [None, "choices"])
@pytest.mark.parametrize(
    "header",
    [
        "name,rank,0,1",
        "name,Class ranking,1,2",
        "name,priority,project 1,project 2",
        "name,rank,choice,choice",
    ],
)
def test_a_class_rank_is_no_choice(read, header, format):
    costs, how = read(f"{header}\nAnn,2,Art,Law\nBo,1,Art,Zoo\n", format=format)
    assert costs == TWO_LISTS and "left out as no choice" in how


@pytest.mark.parametrize("format", [None, "choices"])
def test_choices_are_the_columns_that_share_names(read, format):
    costs, _ = read("name,rank,house,a,b\nAnn,2,Oak,Art,Law\nBo,1,Elm,Law,Art\n", format=format)
    assert costs == {("Ann", "Art"): 1, ("Ann", "Law"): 2, ("Bo", "Law"): 1, ("Bo", "Art"): 2}


@pytest.mark.parametrize("format", [None, "choices"])
@pytest.mark.parametrize(("art", "law"), [("Art", "Law"), ("Team 1", "Team 2")])
def test_the_first_person_is_no_header(read, art, law, format):
    costs, how = read(f"Ann,{art},{law}\nBo,{art},Zoo\nCy,{law},{art}\n", format=format)
    assert len(costs) == 6 and costs["Ann", law] == 2 and "no header" in how


@pytest.mark.parametrize(
    ("table", "names"),
    [
        ("id,first name,last name,Art,Law\n7,Ann,Li,1,2\n9,Bo,Li,3,4", ["Ann Li", "Bo Li"]),
        ("Last,First,Student ID,Art,Law\nLi,Ann,s7,1,2\nLi,Bo,s9,3,4", ["Ann Li", "Bo Li"]),
        ("id,first name,last name,Art,Law\n7,Ann,Li,1,2\n9,Ann,Li,3,4", ["7", "9"]),
        ("No.,Name,Email,Art,Law\n1,Ann,a@b,1,2\n2,Bo,c@d,3,4", ["Ann", "Bo"]),
    ],
)
def test_ratings_beside_several_columns_of_names(read, table, names):
    first, second = names
    expected = {(first, "Art"): 1, (first, "Law"): 2, (second, "Art"): 3, (second, "Law"): 4}
    assert read(table)[0] == expected


@pytest.mark.parametrize("format", [None, "choices"])
def test_a_first_line_that_may_be_either_is_not_guessed(read, format):
    table = "Ann,Chess,Drama\nBo,Art,Law\nCy,Law,Art\n"
    with pytest.raises(mk.InputError, match="may be a header or someone's choices"):
        read(table, format=format)
    assert len(read(table, format=format, labels="rows")[0]) == 6
