import pytest

from thiefkit import InputError
from thiefkit.experiments.report.references import reference_in
from thiefkit.experiments.report.references.layout import read_sheet


def read_reference(path, columns=()):
    return reference_in(path, read_sheet(path), columns)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", columns=()):
        (tmp_path / "values.csv").write_text(text, encoding)
        values = read_reference(tmp_path / "values.csv", columns).values
        return {name: printed.value for name, printed in values.items()}

    return read


@pytest.mark.parametrize(
    "text",
    [
        "instance,best_known,best_seconds\na,12.5,600\nb,,1\n",
        "seconds,Instance,Optimum\n600,files/a.ttp,12.5\n",
        "name,their_best,our_best,seconds\na,12.5,3,600\n",
        "name,ea,rls\na,n/a,12.5\na,1,12.5\nb\n",
        "instance,best_objective,best_time,time_to_best,BestSeed\na,12.5,600,500,99\n",
        "instance,first_fit,best_fit\na,12.5,3\n",
        "instance,best_ils,best_hybrid_ea,other\na,12.5,3,99\n",
        "instance,found,upper_bound,,\na,12.5,99,,\n",
        'source, Best known, instance\n"Wu,\nlater", 12.5, "a"\n',
        "instance;value\r\n\r\na; 12,5\r\n",
        'instance\tvalue\n"a"\t1.25e1',
        "Best values, by Wu, Li and others\n\ninstance;best_known\na;12,5\n",
        "Best values\n\ndata set\tvalue\na\t12.5\n",
        "Name,My export\nSeeds:,10\n# 3,4\n,,\ninstance,best\na,12.5\n",
        "Best known, 2024\ninstance;best\na;12,5\n",
        "# which,value\na,12.5\n",
        "sep=;\nwhich;value\na;12,5\n",
        "```csv\ninstance,best\na,12.5\n```\n",
        "Details,Values\nname,best\n,(points)\na,12.5\nname,best\n",
        "# instance,best_known\n# b,99\na,12.5,,\n",
        "instance,best\na,12.5\n,\nTotal,99\nMean,7\nSource: Wu, Li and others, 2017\n* see, too\n",
        "instance,best\na,12.5\nChecked by: Wu, Li\n",
        "mark,instance,best\n#,a,12.5\nTotal,,99\n",
        "instance,best\nb,#N/A\nc,\N{EM DASH}\na,\uff11\uff12.5\n",
    ],
)
def test_the_best_value_is_found_however_the_table_is_laid_out(text, read):
    assert read(text) == read(text, "utf-16") == {"a": 12.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ("instance\na\n", "no values found"),
        ("a,12\nb,13\n", "line 1: a header must come first"),
        ("instance,best\na,1,234\n", "line 2: 3 fields under a header of 2"),
        ("instance;best\na;1,234\n", "line 2: '1,234' in the column 'best' is not a number"),
        ("instance;best\na;1.234\nb;5,678\n", "line 3: '5,678'"),
        ("instance,best\na,1\nb,inf\n", "line 3: 'inf'"),
        ("a;12,5\nb;13\n", "line 1: a header must come first"),
        ("a,,12\nb,,13\n", "line 1: a header must come first"),
        ("instance,best_time\na,9\n", "line 1: cannot tell which of the columns 'best_time' h"),
        ("instance,ours,effort\na,1,9\n", "'ours', 'effort' holds the objective: name it best_kn"),
        ("instance,best,best_effort\na,1,9\n", "cannot tell which"),
        ("instance,best_effort,objective\na,9,1\n", "cannot tell which"),
        ("instance,best_profit,objective\na,9,1\n", "cannot tell which"),
        ("instance,gats,profit\na,1,9\n", "cannot tell which"),
        ("instance,best,best\na,1,2\n", "line 1: two columns are named 'best'"),
        ("instance,best,instance\na,1,b\n", "line 1: two columns are named 'instance'"),
        ("instance,best\na.ttp,1\na.thop,2\n", "line 3: 'a' has another value on line 2"),
        ("instance,best\na,1\n,2\n", "line 3: a value without the name of its instance"),
        ("instance,best\na,1\nb;2\n", "line 3: 'b;2' is one field"),
        ('instance,best,note\na,1,"Wu\nb,2,\n', "line 2: .* takes in the rows below it"),
        ("instance;best\na;1.234\nb;12,5\n", "line 2: '1.234' .* may be a decimal or mark thous"),
        ('instance,best\na,12.5\nb,"5,554"\n', "line 3: '5,554' .* may be a decimal or mark"),
        ("instance;best\na;1.234,5\nb;1,234.5\nc;1.234\n", "line 4: '1.234' .* may be a decimal"),
        ('instance,best\na,"12,34.5"\n', "line 2: '12,34.5' .* correct or empty the cell"),
        ("instance,best\na,(401.5)\n", "line 2: .* write a minus sign"),
        ("instance,best\na,123\N{SUPERSCRIPT TWO}\n", "line 2: .* is not a number"),
        ("instance,best\na,1e999\n", "line 2: '1e999'"),
        ("instance,best\n,thousands\na,5\n", "line 2: 'thousands'"),
        ("name,best\na,unknown\nb,5\n", "line 2: 'unknown'"),
        ("instance,best\na,5\nmy own,about 7\n", "line 3: 'about 7'"),
        ("a,1\ninstance,best\nz,2\n", "line 1: 'a' may be an instance, but stands above"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, message, read):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234.5", "5,554", "74.436"], [1234.5, 5554, 74.436]),
        (["1.234,5", "5.554", "74,436"], [1234.5, 5554, 74.436]),
        (["1.263.040", "-5.554"], [1263040, -5554]),
        (["1\xa0263\xa0040,25", "5 554", "74,436"], [1263040.25, 5554, 74.436]),
        (["1'234.5", "401.5-", "\N{EN DASH}3"], [1234.5, -401.5, -3]),
        (["74.436", "5554"], [74.436, 5554]),
    ],
)
def test_a_number_with_one_reading_settles_the_others(cells, values, read):
    rows = "".join(f"i{at}\t{cell}\n" for at, cell in enumerate(cells))
    assert list(read(f"instance\tbest\n{rows}").values()) == values


def test_a_named_column_counts_whatever_else_the_table_has(read):
    table = "instance,best_known,Run time,ACO,ACO++\na,1,2,3,4\n"
    assert [read(table, columns=[name])["a"] for name in ("run_time", "aco", "ACO++")] == [2, 3, 4]


def test_a_value_keeps_the_rounding_of_its_last_digit(tmp_path):
    (tmp_path / "values.csv").write_text("instance;best\na;5554\nb;1.234,50\nc;1,26E+06\n")
    values = read_reference(tmp_path / "values.csv").values
    assert [printed.rounding for printed in values.values()] == [0.5, 0.005, 5000]


@pytest.mark.parametrize("file", ["ref-comma.csv", "ref-title.csv", "ref-best-time.csv"])
def test_the_tables_met_in_the_field_are_read(shared, file):
    assert read_reference(shared / "cases" / file).values["five"].value == 74.436


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("instance;best;mean\na;5.554;5.454,3\n", 5554),
        ('instance,best,mean\na,"5,554","5,454.3"\n', 5554),
        ('instance,best,items\na,5.554,"3,4"\n', 5.554),
    ],
)
def test_marks_of_thousands_in_another_column_settle_a_value(text, value, read):
    assert read(text) == {"a": value}


def test_one_plain_decimal_comma_settles_the_others(read):
    assert read("instance;best\na;1,234\nb;-0,5\n") == {"a": 1.234, "b": -0.5}


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("ttp-small", "optimum"),
        ("ttp-published", "best_known"),
        ("ttp-peers", "coco_best"),
        ("thop", "best_known"),
        ("thop-small", "minlp_value"),
        ("thop-orienteering", "optimum"),
        ("category", "best_seen"),
        ("gats", "gats ea rls"),
        ("cosolver2b", "ea rls first_fit best_fit"),
    ],
)
def test_the_published_tables_give_their_objectives(examples, table, columns):
    path = examples.parent / "scripts" / "benchmarks" / "reference" / f"{table}.csv"
    assert read_reference(path).columns == columns.split()
