# The default study. It names no data, so it uses the public files, and simulates the two
# confidential line lists. Any study that names no data starts from these settings.
title: Is the new variant more severe?
place: England
credit: Alpha is the lineage B.1.1.7 of SARS-CoV-2, the virus that causes COVID-19.
variant_name: Alpha

design: paper
repeat_tests: exclude  # as in Davies et al.
community_start: 2020-11-01
counts_start: 2020-09-01
background_start: 2020-09-01
background_end: 2020-10-15
sensitivity_starts: [2020-09-01, 2020-10-01, 2020-11-01, 2020-12-01, 2021-01-01]

population_start: 2020-10-05
population_end: 2021-01-03

reference_month: 2020-06
vaccination_start: 2021-01
