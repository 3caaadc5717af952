# A study: which files to analyse, and how to read them. Paths are relative to this file.
# Only `data` is needed, and one file is enough. Delete the lines for files that you lack.
data:
  community: example-community.csv        # a row for each positive community test
  hospital: example-hospital.csv          # a row for each admission
  surveillance: example-surveillance.csv  # daily counts by area
  # sgtf_counts: example-sgtf_counts.csv  # daily counts by region; by default from `community`

title: Is the new variant more severe?
variant_name: the new variant

# How the variant is recognised: sgtf, non_sgtf (it is the one without SGTF) or lineage.
variant_marker: sgtf
# variant_lineages: [BA.1, BA.1.*]       # with `lineage`: the values that are the variant
# reference_lineages: [B.1.617.2, AY.*]  # by default, every other lineage

# Your headers, where they differ from those of the example files (ours: yours).
# columns:
#   community:
#     date: Sample date
#     death_date: Date of death

# Your labels, where they are not recognised (yours: ours). Map a code to NA to make it missing.
# labels:
#   community:
#     sex: {1: Male, 2: Female, 9: NA}
#   hospital:
#     outcome: {Transferred: censored}

# date_order: day_first                  # or month_first; needed only if the dates could be either
# reference_groups: {sex: Female, ethnicity: White}

# Dates default to the data's own, and model settings to the papers'.
# community_start: 2020-11-01
# community_end: 2021-02-14
# follow_up_days: 28
# registration_delay_days: 10            # follow-up stops this long before the last death
# population_start: 2020-10-05
# population_end: 2021-01-03
# reference_month: 2020-06               # for the hospital hazard ratios

small_count_threshold: 5                 # counts below this are hidden

# Cautions to print on the front page.
# limits:
#   - Vaccination was rolled out during the study.
