# Influenza A(H1N1)pdm09 against A(H3), in Mexico's open line list of respiratory cases.
# These are real people, and the file is read as it was published. To study a file of your own,
# copy this one and change `data`, `columns`, `labels` and `keep`.
title: Is influenza A(H1N1)pdm09 more severe than A(H3)?
place: Mexico
credit: >-
  They are the open line list of the Dirección General de Epidemiología, as of April 2026.

lineage_word: subtype
variants:
  A(H1N1)pdm09: [A(H1N1)pdm09]
reference_lineages: [A(H3)]

data:
  community: public:influenza

# The file holds everyone who was seen with a respiratory illness. The rest had another virus or
# none, or were not tested.
keep:
  community: {RESULTADO_PCR: [1, 3, 13]}

columns:
  community:
    date: FECHA_INGRESO  # the day of attendance
    onset_date: FECHA_SINTOMAS
    death_date: FECHA_DEF  # 9999-99-99 is no death
    admitted: TIPO_PACIENTE
    icu: UCI
    lineage: RESULTADO_PCR
    age: EDAD
    sex: SEXO
    region: ENTIDAD_RES  # the state, by its number
    diabetes: DIABETES
    obstructive_lung_disease: EPOC
    asthma: ASMA
    immunosuppression: INMUSUPR
    hypertension: HIPERTENSION
    heart_disease: CARDIOVASCULAR
    obesity: OBESIDAD
    kidney_disease: RENAL_CRONICA

labels:
  community:
    lineage: {1: A(H1N1)pdm09, 3: A(H3), 13: NA}  # 13 is influenza A with no subtype
    sex: {1: Female, 2: Male}
    admitted: {1: "No", 2: "Yes"}
    icu: {1: "Yes", 2: "No", 97: "No", 99: NA}  # 97 is "does not apply": they were not admitted
    diabetes: &illness {1: "Yes", 2: "No", 98: NA}
    obstructive_lung_disease: *illness
    asthma: *illness
    immunosuppression: *illness
    hypertension: *illness
    heart_disease: *illness
    obesity: *illness
    kidney_disease: *illness

assume:
  community:
    expected: [exclusions]  # `keep` sets most of the file aside
    ignore: [NEUMONIA, INTUBADO]  # these follow from the infection

age_bands: [0, 5, 18, 50, 65]
covariates:
  - spline(age, [1, 10, 30, 60, 80])
  - sex
  - diabetes
  - obstructive_lung_disease
  - asthma
  - immunosuppression
  - hypertension
  - heart_disease
  - obesity
  - kidney_disease

limits:
  - >-
    The file has no record of vaccination. If the vaccine protected better against one subtype, that
    subtype's cases were less often vaccinated, and it will look more severe than it is.
  - >-
    It is a third party's copy of the ministry's file, and has not been checked against the original.
    Its licence is not confirmed. The meanings of its codes, including which subtype is which, come
    from other people's transcriptions and not from the ministry's own catalogue.
  - >-
    These are people who were seen by a health service and tested, and over half of them were admitted.
    Their risks are far above those of everyone who catches influenza.
  - >-
    The file gives no cause of death. Admission and intensive care are only a yes or no, with no date.
