# Omicron BA.1 against Delta in England's NHS regions, from public counts.
title: Is Omicron more severe than Delta?
place: England
credit: Omicron is the lineage B.1.1.529 of SARS-CoV-2, the virus that causes COVID-19.
variant_name: Omicron
variant_marker: sgtf

data:
  sgtf_counts: public:omicron
  surveillance: public:omicron

# The convolution spends its first 28 days filling its delay, so fitting starts on 4 October.
counts_start: 2021-10-04
counts_end: 2022-01-09
population_start: 2021-09-06
population_end: 2022-01-09

limits:
  - >-
    Follow-up is short. The counts end on 9 January 2022, less than a month after Omicron became
    the commoner variant in most regions, so later admissions are missed and deaths are not analysed.
  - >-
    Booster vaccination spread in the same weeks as Omicron. The counts carry no vaccination
    status, so its protection cannot be told apart from a milder variant.
  - >-
    Omicron reinfected people far more often than Delta did. Reinfections tend to be milder, and
    the counts do not identify them.
  - >-
    The share went from near none to near all in about a month, so a weekly share is coarse, and
    the fixed-lag and convolution models date it differently.
  - >-
    Admissions include people admitted for another reason who tested positive, and cases are
    community PCR tests only.
