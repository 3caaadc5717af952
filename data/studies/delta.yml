# Delta against Alpha in England's NHS regions, from public counts.
title: Is Delta more severe than Alpha?
place: England
credit: Delta is the lineage B.1.617.2 of SARS-CoV-2, the virus that causes COVID-19.
variant_name: Delta
variant_marker: lineage

data:
  surveillance: public:delta

# The models spend their first 28 days filling their delay, so fitting starts on 29 March.
population_start: 2021-03-01
population_end: 2021-08-01

limits:
  - >-
    Vaccination reached most adults in the months when Delta spread. The counts carry no
    vaccination status, so its protection cannot be told apart from a milder variant.
  - >-
    Admissions include people admitted for another reason who tested positive, and cases are
    community PCR tests only.
