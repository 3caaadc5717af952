# Alpha against other lineages, from a printed table of tests and deaths. To study a table of your
# own, copy this one and change `data` and `columns`.
title: Is Alpha more severe?
place: England
credit: >-
  They are Supplementary Table 2 of Davies et al. (Nature, 2021), and cover community tests from
  1 November 2020 to 14 February 2021.
variant_name: Alpha
data:
  table: ../published/davies_strata.csv
columns:
  table:
    cases: tests
    period: start
    person_days: days
    region: regions
assume:
  table:
    ignore: [end, table]  # each period's last day, and the source
small_count_threshold: 0  # the counts are published as they are
limits:
  - >-
    The paper's own model matched people by local authority, day and exact age, and found a hazard
    ratio of 1.55. The table's strata are far coarser.
