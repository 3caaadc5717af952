import re

import numpy as np
import pandas as pd
import pytest

from helpers import data, models, report
from helpers.results.files import as_records, results_csv
from helpers.runner.cli import main


def test_result_files_are_sorted_with_exact_counts_and_inert_labels():
    rows = [
        ("b", "=1+1", 1.23456789, 1e-7, 2.0, "real"),
        ("a", "Tests", 2245263, np.nan, np.nan, "user"),
    ]
    assert results_csv(rows).splitlines()[1:] == [
        "a,Tests,2245263,,,user",
        "b,'=1+1,1.23457,1e-07,2,real",
    ]


@pytest.mark.parametrize(
    ("old", "new", "code", "text"),
    [
        ("cox.sgtf,,1.5,1.1,2,real", "cox.sgtf,,1.5,1.1,2,real", 0, "No estimate changed"),
        ("cox.sgtf,,1.5,1.1,2,real", "cox.sgtf,,1.51,1.1,2,real", 1, "+0.67%"),
        ("cox.sgtf,,1.5,1.1,2,real", "cox.sgtf,,1.3,0.9,2,real", 1, "now crosses no effect"),
        ("cox.sgtf,,1.5,1.1,2,real", "cox.sgtf,,1.5,1.1,2,simulated", 1, "source changed"),
        ("cox.sgtf,,1.5,1.1,2,real", "cox.other,,1.5,1.1,2,real", 1, "1 added, 1 removed"),
        ("descriptives.tests,,2245263,,,user", "descriptives.tests,,2245264,,,user", 1, "1 moved"),
        (
            "population.lag.a,,2.5,2.3,2.8,real",
            "population.lag.a,,2.52,2.28,2.83,real",
            0,
            "1 differences",
        ),
        ("population.lag.a,,2.5,2.3,2.8,real", "population.lag.a,,2.6,2.4,2.9,real", 1, "1 moved"),
        (
            "population.lag_additive.a,,0.02,0.01,0.03,real",
            "population.lag_additive.a,,0.01,-0.01,0.02,real",
            1,
            "now crosses",
        ),
    ],
)
def test_diff(tmp_path, capsys, old, new, code, text):
    for name, line in {"old": old, "new": new}.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "chapter.csv").write_text(
            f"id,label,estimate,lower,upper,source\n{line}\n"
        )
    assert main(["diff", str(tmp_path / "old"), str(tmp_path / "new")]) == code
    assert text in capsys.readouterr().out


def test_diff_of_a_folder_with_no_results_is_bad_input(tmp_path):
    assert main(["diff", str(tmp_path), str(tmp_path)]) == 2


def test_the_headline_evidence_is_never_simulated():
    values = {"estimate": 9.0, "lower": 8.0, "upper": 10.0}
    results = as_records(pd.DataFrame(values | {"label": "", "source": "simulated"}, ["cox.sgtf"]))
    published = pd.DataFrame([values | {"id": "cox.sgtf", "label": "", "estimate": 1.55}])
    assert report.evidence(results).empty
    assert report.evidence(results, published).loc["cox.sgtf", ["estimate", "source"]].tolist() == [
        1.55,
        "published",
    ]


def test_a_number_that_rounds_up_keeps_two_figures():
    assert report.number(0.0009996, "percent") == "0.10%"
    assert report.number(0.00099, "percent") == "0.099%"
    assert report.number(0, "figures") == "0.0"
    assert report.number(-0.01, "days") == "0.0"


def test_every_ratio_states_the_rows_and_events_of_its_own_fit(page):
    rows = data.follow_up(
        data.tidy_records(
            data.simulate.line_list(1),
            data.Study(variant_marker="lineage", variant_lineages=["NEW"]),
        ),
        outcome="admission",
    ).rows
    rows["age"] = rows["age"].mask(rows.index % 7 == 0)
    fit, used = models.cox("variant + age", rows, event="event"), rows.dropna(subset="age")
    said = [
        (page.hide.count(group["event"].sum()), page.hide.count(len(group)))
        for group in (used.query("variant == 1"), used.query("variant == 0"), used)
    ]
    assert said[2][1] != page.hide.count(len(rows))
    report.finding(page, "The ratio", fit.ratio("variant"))
    assert (
        "It rests on {} events among {}, against {} events among {}.".format(*said[0], *said[1])
        in page.html[-1]
    )
    page.estimates(fit.all_ratios(), "Each term.", ["factor"])
    assert ">{} of {}, against {} of {}<".format(*said[0], *said[1]) in page.html[-1]
    assert ">{} of {}<".format(*said[2]) in page.html[-1]

    page.estimates(models.cox("sex + age", rows, event="event").all_ratios(), "", ["level"])
    for sex, group in rows.dropna(subset="age").groupby("sex", observed=True):
        events, size = page.hide.count(group["event"].sum()), page.hide.count(len(group))
        assert re.search(f"<td>{sex}</td>((?!</tr>).)*>{events} of {size}<", page.html[-1])


def test_a_table_of_days_and_deaths_claims_no_number_of_people(page):
    cells = data.published("davies_strata")
    report.finding(page, "It", models.mantel_haenszel(cells, "sgtf", ["start", "age_group"]))
    assert "It rests on" not in page.html[-1]
