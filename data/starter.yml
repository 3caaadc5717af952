# A study: which files to analyse, and how to read them. Paths are relative to this file.
# Only `data` is needed, and one file is enough. Delete the lines for files that you lack.
# To start from separate extracts, which the book will link, run `severity init DIR --extracts`.
#
# The examples are simulated. Their variant escapes immunity, and its true hazard ratios are 1.3 for
# attendance, 1.4 for admission, 1.7 for intensive care, 1.5 for death and 1.3 for death in hospital.
data:
  community: example-community.csv        # a row for each positive community test
  hospital: example-hospital.csv          # a row for each admission
  surveillance: example-surveillance.csv  # daily or weekly counts by area
  # sgtf_counts: example-sgtf_counts.csv  # daily counts by region; by default from `community`
  # table: counts.csv                     # cases and events by variant, age and period

title: Is the new variant more severe?
variant_name: the new variant
# place: Northshire                      # where the data are from, for the first page

# How the variant is recognised: sgtf, non_sgtf (it is the one without SGTF) or lineage.
variant_marker: sgtf
# variant_lineages: [BA.1*]              # with `lineage`: a star takes in the descendants
# reference_lineages: [B.1.617.2*]       # by default, every other lineage
# alias_key: alias_key.json              # Pango's aliases; by default the copy from `severity fetch`

# Your headers, where they differ from those of the example files (ours: yours).
# columns:
#   community:
#     date: Sample date
#     death_date: Date of death

# Your labels, where they are not recognised (yours: ours). Map a code to NA to make it missing,
# or to LEAVE_OUT to exclude its rows.
# labels:
#   community:
#     sex: {1: Male, 2: Female, 9: NA}
#   hospital:
#     outcome: {Transferred: censored}

# Which rows to use, by any header of their file. `keep` is the opposite.
# leave_out:
#   community: {Setting: [Prison, Staff screening]}

# What a file leaves open. `severity check` prints the lines that yours need.
# assume:
#   surveillance:
#     running_totals: [cases, deaths]

# date_order: day_first                  # or month_first; needed only if the dates could be either
# reference_groups: {sex: Female, ethnicity: White}

# By default the model has every column of ours that was fixed before infection. A list replaces that.
# covariates:
#   - spline(age, [1, 10, 30, 60, 80])
#   - sex
#   - ethnicity                          # or any column of your file
# strata: [area, week]                   # the week is that of onset
# adjust_for_immunity: yes               # vaccination and reinfection join the covariates
# adjusts_for:                           # what a column of your own stands for
#   vaccination: [Days since last dose]

# Everyone counts, and dates default to the data's own.
# design: paper                          # the papers' rules: age 1 or more, Pillar 2, and their cut-off
# community_start: 2020-11-01
# community_end: 2021-02-14
# main_outcome: admission                # for the curves, weights and checks; by default, death
# age_bands: [0, 1, 5, 65]
# follow_up_days: 28                     # for death
# admission_days: 14                     # for attendance, admission and intensive care
# follow_up_end: 2021-02-14              # the last day for which the outcomes are complete
# registration_delay_days: 10            # to stop follow-up this long before the last day of the tests
# population_start: 2020-10-05
# population_end: 2021-01-03
# reference_month: 2020-06               # for the hospital hazard ratios

small_count_threshold: 5                 # the pages hide smaller counts, and round the rest

# Cautions to print on the front page.
# limits:
#   - Vaccination was rolled out during the study.
