"""What a user's file means: one small rule for each way in which it can mislead.

A rule reads the file rightly where the meaning is plain, and notes what it did. Where it is not,
the rule refuses, with the study key that settles it. docs/reading.md lists them all.
"""

from collections.abc import Callable, Iterable

from helpers.data.reading.findings import Refusal
from helpers.data.reading.state import Reading
from helpers.data.rules import (
    accounting,
    ages,
    calendar,
    identifiers,
    labels,
    layout,
    lineage_sides,
    lists,
    meanings,
    numbers,
    outcomes,
    people,
    places,
    registers,
    running,
    selection,
    series,
    spare,
    table_cells,
    table_sums,
    unmatched,
    weeks,
    years,
)
from helpers.data.rules.labels import refuse_labels, refuse_unreadable
from helpers.study import Kind

__all__ = ["LAYOUT", "ROWS", "SERIES", "TEXT", "apply", "refuse_labels", "refuse_unreadable"]
Rule = Callable[[Reading], None]

# Which rows are data.
LAYOUT: list[Rule] = [
    layout.cut_short,
    layout.blank_rows,
    lists.flags_of_conditions,
    lists.of_texts,
    layout.notes_and_totals,
    layout.uneven_rows,
    layout.grouped_rows,
    table_cells.notes_and_totals,
    table_cells.blank_labels,
    unmatched.labels,
    selection.by_the_study,
    layout.left_out_by_label,
    spare.misfits,
    spare.needless,
    selection.negative_tests,
    labels.spreadsheet_errors,
]
# What each text stands for.
TEXT: list[Rule] = [
    identifiers.read,
    labels.wholly_blank,
    labels.too_many,
    labels.places_spelled_like_blanks,
    labels.padded_codes,
    labels.near_twins,
    labels.boosters,
    lineage_sides.which_virus,
    lineage_sides.not_cases,
    lineage_sides.no_sequence,
    lineage_sides.not_names,
    lineage_sides.sides,
    unmatched.lineages,
    lineage_sides.one_system,
    numbers.rates,
    numbers.thousands,
    table_cells.withheld,
    numbers.withheld_counts,
    numbers.missing_codes,
    numbers.bands,
    ages.units,
    meanings.s_gene_found,
    meanings.merged_sexes,
    numbers.load_as_fraction,
    numbers.last_cycle,
    calendar.flags_as_dates,
    calendar.placeholders,
    calendar.months_and_years,
    weeks.numbered,
    calendar.month_names,
    calendar.parse,
    calendar.day_numbers,
    calendar.time_zones,
    calendar.swapped,
    calendar.rounded,
    years.far_dates,
    lists.of_dates,
]
# How the typed rows stand to each other.
_PLACES: list[Rule] = [
    places.unassigned,
    places.unplaced,
    places.total_rows,
    places.overlapping_ages,
    places.same_names,
]
_PEOPLE: list[Rule] = [
    accounting.account,
    people.copies,
    people.expand_counts,
    people.repeated_block,
]
_PEOPLE += [ages.from_births, identifiers.stand_ins]
_REGISTER: list[Rule] = [accounting.account, registers.unidentified]
ROWS: dict[Kind, list[Rule]] = {
    "community": [
        *_PEOPLE,
        people.same_test_twice,
        outcomes.without_dates,
        outcomes.as_recorded,
        people.no_status,
        places.same_names,
    ],
    "hospital": [
        *_PEOPLE,
        people.same_stay_twice,
        people.undated_stays,
        people.blank_outcomes,
        places.same_names,
    ],
    "table": [
        table_cells.strata,
        table_sums.overlapping_ages,
        table_sums.unnamed_totals,
        table_sums.stacked,
        table_sums.running_totals,
        table_cells.impossible_counts,
    ],
    "sequences": [accounting.account],
    "stays": [
        *_REGISTER,
        registers.undated,
        registers.same_day_stays,
        ages.from_births,
        places.same_names,
    ],
    "deaths": [*_REGISTER, registers.undated],
    "doses": [*_REGISTER, registers.empty],
    "conditions": [*_REGISTER, registers.empty],
    "surveillance": _PLACES,
    "sgtf_counts": _PLACES,
}
# How each place's counts run over time. These need every column.
SERIES: list[Rule] = [
    series.repeated_dates,
    running.running_totals,
    series.blank_zeros,
    series.withheld_blanks,
    series.backlogs,
    series.more_outcomes_than_cases,
    running.occupancy,
    places.renamed,
    weeks.sundays,
]


def apply(rules: Iterable[Rule], reading: Reading) -> None:
    for rule in rules:
        rule(reading)
        if not len(reading.numbers) and reading.excluded:
            why = "; ".join(reason.lower() for reason in reading.excluded)
            raise Refusal(f"Every row is excluded ({why}). Check those columns.")
        if not len(reading.numbers):
            raise Refusal("There are no rows under the header. Check the export.")
