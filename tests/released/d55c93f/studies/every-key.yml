title: Is Delta more severe than Alpha?
limits: Vaccination was rolled out during the study.
variant_name: Delta
variant_marker: lineage
variant_lineages: [B.1.617.2, AY.*]
variants: {Delta: [B.1.617.2, AY.*], Gamma: [P.1*]}
reference_name: Alpha
lineage_word: strain
place: Wales
credit: They are invented.
reference_lineages: B.1.1.7
data: {community: tests.xlsx, hospital: stays.csv, surveillance: areas.csv, sgtf_counts: counts.csv,
  sequences: sequences.tsv, stays: spells.csv, deaths: deaths.csv, doses: doses.csv, conditions: ill.csv}
columns: {community: {date: Sample date, death_date: Date of death}}
labels: {community: {sex: {1: Male, 2: Female, 9: NA}}}
encoding: cp1251
date_order: day_first
reference_groups: {sex: Male, ethnicity: White, residence: Residential, imd_quintile: 5}
community_start: 2021-04-01
community_end: 2021-06-30
follow_up_days: 14
follow_up_end: 2021-07-14
registration_delay_days: 7
pillar: Pillar 1
minimum_age: 18
ct_limit: 32
counts_start: 2021-03-01
counts_end: 2021-07-01
background_start: 2021-03-01
background_end: 2021-03-31
sensitivity_starts: [2021-04-01, 2021-05-01]
population_start: 2021-03-01
population_end: 2021-07-01
hospital_start: 2021-01-01
hospital_end: 2021-08-31
hospital_follow_up_days: 60
reference_month: 2021-03
vaccination_start: 2021-02
small_count_threshold: 10
seed: 7
workers: 1
calibration_replicates: 10
dask_scheduler: tcp://127.0.0.1:8786
alias_key: alias_key.json
covariates: ["spline(age, [30, 50, 70])", sex, ethnicity]
strata: [region, date]
adjust_for_immunity: no
admission_days: 21
main_outcome: admission
age_bands: [0, 5, 65]
admission_diagnoses: [U07.1]
repeat_tests: exclude
week_calendar: mmwr
keep: {sequences: {quality: good}}
leave_out: {community: {Setting: [Prison]}}
assume:
  community:
    sheets: [Tests]
    line_breaks: in_cells
    uneven_rows: pad
    ignore: [Notes]
    fill_down: [region]
    row_counts: People
    unreadable: leave_out
    date_order: month_first
    day_zero: 1960-01-01
    swapped_dates: yes
    time_zone: Europe/Paris
    far_dates: keep
    thousands: point
    bands: midpoint
    hospital_load: percent
    leading_zeros: matter
    same_names: separate
    repeated_rows: last
    totals: leave_out
    running_totals: [cases, deaths]
    backlogs: keep
    undated_events: leave_out
    expected: [few_matches]
    week_calendar: iso
    ids: loose
