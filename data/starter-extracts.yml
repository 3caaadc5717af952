# A study of separate extracts. Paths are relative to this file. Delete the lines for files that you lack.
#
# The examples are simulated. Their variant's true hazard ratio is 1.5 for admission, intensive care and death.
data:
  community: example-community.csv    # a row for each positive test
  sequences: example-sequences.csv    # a row for each sequence, with its specimen or its person
  stays: example-stays.csv            # a row for each hospital episode; transfers are joined
  deaths: example-deaths.csv          # a row for each death
  doses: example-doses.csv            # a row for each dose of vaccine
  conditions: example-conditions.csv  # a row for each long-term condition

title: Is the new variant more severe?
variant_name: the new variant
# place: Northshire                   # where the data are from, for the first page

variant_marker: lineage
variant_lineages: [NEW]               # a star takes in the descendants, as in BA.3.2*
# reference_lineages: [XFG*]          # by default, every other lineage
# reference_name: XFG
# variants:                           # several, in place of variant_name and variant_lineages
#   BA.3.2: [BA.3.2*]
#   NB.1.8.1: [NB.1.8.1*]
# main_outcome: admission             # for the curves, weights and checks; by default, death
# age_bands: [0, 1, 5, 65]

community_start: 2030-01-07           # earlier tests serve only to show reinfections
admission_diagnoses: [U07.1]          # codes, or ranges like J12-J18. Without this, every admission counts
# follow_up_end: 2030-03-28           # the last day for which the outcomes are complete

# Which rows to use, by any header of their file. `leave_out` is the opposite.
keep:
  sequences: {quality: good}

# By default the model has age, sex, immunity and the conditions. A list replaces all but immunity.
# covariates:
#   - spline(age, [1, 10, 30, 60, 80])
#   - sex
#   - comorbidities                   # their number; or any condition, or any column of the tests
# adjusts_for:                        # what a column of your own stands for
#   vaccination: [Days since last dose]

# Your headers, where they differ from those of the example files (ours: yours).
# `severity check --study study.yml` lists the likely ones.
# columns:
#   community: {id: NHS number, date: Sample date}
#   deaths: {id: NHS number, death_date: Date of death}
#   stays: {diagnosis: [diag_1, diag_2, diag_3]}

small_count_threshold: 5              # the pages hide smaller counts, and round the rest
