# The columns of the inputs. `Column`, in src/helpers/data/reading/schema.py, explains each key.
# Every value is read as text, so No and 1 need no quotes. A list within a list is written out.

# Spellings that several columns share.
words:
  yes: &yes [1, y, yes, true, t]
  no: &no [0, n, no, false, f]
  unknown: &unknown [unknown, u, unk, not known, not stated, not recorded]
  booster: [booster, boosted, booster dose, third dose, 3rd dose, 3 doses, 3+ doses, three doses,
    dose 3, dose4]
  white: &white [w, british (white), irish (white), any other white background]
  asian: &asian [a, bangladeshi (asian or asian british), chinese (other ethnic group),
    indian (asian or asian british), pakistani (asian or asian british), any other asian background]
  black: &black [b, african (black or black british), caribbean (black or black british),
    any other black background]
  other ethnicity: &other_ethnicity [o, other, mixed, *unknown, other/mixed/unknown,
    mixed/other/unknown, other / mixed / unknown, any other ethnic group, white and asian (mixed),
    white and black african (mixed), white and black caribbean (mixed), any other mixed background]
  death: &death [died, dead, deceased, expired, fatal, died in hospital, death in hospital,
    in-hospital death, passed away]
  discharge: &discharge [discharged, discharged alive, discharge alive, alive at discharge, home,
    discharged home, discharged to home, recovered, recovery, cured, survived, released]
  in hospital: &in_hospital [in hospital, still in hospital, remains in hospital, ongoing,
    ongoing care, on-going care, inpatient, still inpatient, current inpatient, still admitted,
    hospitalised, hospitalized, still hospitalised, still hospitalized, not discharged]
  not detected: &not_detected [undetermined, undet, not detected, undetected, nd, n.d., neg,
    negative, no ct, noct, no amp]

inputs:
  community:
    id: {type: id, aliases: [FINALID]}
    specimen_id: {type: id}
    date: {type: date, aliases: [specimen_date.x, specimen_date, test_date], required: true}
    onset_date: &onset {type: date, aliases: [date_of_onset, symptom_onset_date]}
    attendance_date: {type: date}
    admission_date: {type: date, levels: {"": [not admitted, not hospitalised, not hospitalized]}}
    for_infection: &for_infection
      type: flag
      levels: {yes: [*yes, for, primary], no: [*no, with, incidental], "": *unknown}
    icu_date: &icu_date
      type: date
      pattern: '(icu|itu|intensivecare)(admission|admit|adm|start|entry)(date|dt)|dateof(icu|itu|intensivecare)(admission|entry)'
    death_date: {type: date, aliases: [dod, date_of_death], levels: &alive {"": [alive, still alive, not dead]}}
    attended: &flag {type: flag, spare: true, levels: {yes: *yes, no: *no, "": *unknown}}
    admitted: {type: flag, spare: true, aliases: [hospitalised, hospitalized], levels: {yes: *yes, no: *no, "": *unknown}}
    icu: *flag
    died: {type: flag, spare: true, aliases: [dead, deceased], levels: {yes: [*yes, *death], no: [*no, alive], "": *unknown}}
    outcome:
      type: choice
      spare: true
      levels:
        death: *death
        alive: [discharge, *discharge, censored, *in_hospital, recovering, active, ill, still ill,
          not recovered, resolved]
        lost: [lost to follow-up, lost to follow up, ltfu, moved away, emigrated, withdrawn]
        "": *unknown
    outcome_date: {type: date, spare: true, aliases: [date_of_outcome]}
    end_date: {type: date, spare: true}
    inpatient: {type: choice, spare: true, levels: {No: *no, Yes: *yes, "": *unknown}}
    result:
      type: choice
      spare: true
      pattern: '(lab|test|rt|pcr|covid(19)?|sarscov2|final|overall|specimen|swab|sample)*(results?(of(the)?test)?|resultado|r[eé]sultat|ergebnis|interpretation)|(is|test|pcr)positive|testoutcome'
      levels:
        positive: [*yes, pos, +, +ve, detected, reactive, confirmed, sars-cov-2 detected, positivo,
          positif, positiv]
        negative: [*no, *not_detected, -ve, non-reactive, sars-cov-2 not detected, negativo, négatif,
          negativ, inconclusive, indeterminate, equivocal, invalid, void, pending, rejected]
        "": *unknown
    sgtf: &sgtf
      type: flag
      aliases: [sgtf_under30CT]
      levels:
        yes: [*yes, sgtf, s-, s negative, s-negative, dropout, s gene dropout, s-gene dropout,
          s gene target failure, s-gene target failure, s gene failure, s-gene failure]
        no: [*no, non-sgtf, non_sgtf, non sgtf, sgtp, s+, s positive, s-positive, no sgtf, not sgtf,
          s gene detected, s-gene detected, s gene positive, s-gene positive]
        "": [*unknown, inconclusive, not tested]
    ct_orf1ab: {type: number, aliases: [P2CH1CQ], high: 60, levels: {0: *not_detected}}
    ct_n: {type: number, aliases: [P2CH2CQ], high: 60, levels: {0: *not_detected}}
    ct_s: {type: number, aliases: [P2CH3CQ], high: 60, levels: {0: *not_detected}}
    lineage: &lineage {type: label, levels: {"": [*unknown, unassigned, unclassified]}, most: 20000}
    sequencing_reason: &sequencing_reason
      type: choice
      aliases: [typing_reason]
      levels:
        routine: [random, representative, baseline, surveillance, routine surveillance,
          baseline surveillance]
        targeted: [targetted, outbreak, cluster, contact, contact tracing, travel, traveller,
          traveler]
        severe: [severity, hospitalised, hospitalized, admitted]
        "": *unknown
    pillar: {type: label, levels: {1: [pillar 1], 2: [pillar 2]}}
    age: &age {type: number, aliases: [age_years], high: 120}
    age_unit: &age_unit
      type: choice
      spare: true
      pattern: 'age(units?|type|measure)\w{0,8}|units?(of|for)?age|unidad\w*edad|tipoedad|tpidade'
      levels:
        years: [y, yr, yrs, year, year(s), a, años, anos, ans, jahre]
        months: [m, mo, mos, mth, mths, month, month(s), meses, mois, monate]
        weeks: [w, wk, wks, week, week(s), semanas]
        days: [d, day, day(s), días, dias, jours, tage]
        hours: [h, hr, hrs, hour, horas]
    birth_date: &birth {type: date, spare: true, aliases: [date_of_birth, dob]}
    sex: &sex
      type: choice
      aliases: [gender]
      levels: {Female: [f, woman], Male: [m, man], "": *unknown}
    area: {type: label, aliases: [LTLA_name], most: 200000}
    upper_area: {type: label, aliases: [UTLA_name], most: 20000}
    region: {type: label, aliases: [NHSER_name], most: &most_regions 1000}
    imd: {type: whole, aliases: [imd_decile], low: 1, high: 10}
    ethnicity:
      type: label
      aliases: [ethnicity_final.x, ethnicity_final]
      levels: {White: *white, Asian: *asian, Black: *black, Other/Mixed/Unknown: *other_ethnicity}
      blank: Other/Mixed/Unknown
    residence: &residence
      type: label
      aliases: [cat]
      levels:
        Residential: ["residential dwelling (including houses, flats, sheltered accommodation)",
          house in multiple occupancy (hmo)]
        Care/Nursing home: [care home, nursing home]
        Other/Unknown: [other, *unknown, undetermined, no fixed abode, overseas address,
          "medical facilities (including hospitals and hospices, and mental health)",
          other property classifications, "prisons, detention centres, secure units",
          residential institution (including residential education)]
      blank: Other/Unknown
    asymptomatic:
      type: choice
      aliases: [asymptomatic_indicator]
      levels: {No: *no, Yes: *yes, Unknown: *unknown}
      blank: Unknown
    certified: {type: flag, aliases: [covidcod], levels: {yes: *yes, no: *no, "": *unknown}}
    vaccination:
      type: label
      levels: &doses  # in order. The first spelling of each is its name in a result's id
        Unvaccinated: [none, not vaccinated]
        <21 days after first dose: [dose1_early]
        ">=21 days after first dose": [dose1]
        ">=14 days after second dose": [dose2]
        ">=14 days after third dose": [dose3]
        Unknown: [*unknown, missing, "?", unlinked, not linked]
    dose1_date: {type: date}
    dose2_date: {type: date}
    dose3_date: {type: date}  # and so on, for any number
    last_dose_date: {type: date}
    doses: &dose_count {type: whole, high: 30, levels: {0: [unvaccinated], "": *unknown}}
    reinfection: &reinfection {type: label, levels: {No: *no, Yes: *yes, Unknown: *unknown}}
    simulated: &simulated {type: flag, levels: {yes: *yes, no: *no}}

  hospital:
    id: {type: id, aliases: [patient_id]}
    admission_date: {type: date, required: true}
    outcome:
      type: choice
      required: true
      levels: {death: *death, discharge: *discharge, censored: *in_hospital}
    outcome_date: {type: date, required: true, levels: &open {"": *in_hospital}}
    onset_date: *onset
    for_infection: *for_infection
    specimen_date: {type: date}
    icu: *flag
    icu_date: *icu_date
    death_date: {type: date, levels: *alive}
    age: *age
    age_unit: *age_unit
    birth_date: *birth
    sex: *sex
    ethnicity: &hospital_ethnicity
      type: label
      levels: {White: *white, Asian: *asian, Black: *black, Mixed/Other/Unknown: *other_ethnicity}
      blank: Mixed/Other/Unknown
    region: {type: label, most: *most_regions}
    imd_quintile: {type: whole, low: 1, high: 5}
    charlson: {type: whole, high: 40}
    residence: *residence
    reinfection: *reinfection
    vaccination: {type: label, levels: *doses}
    dose1_date: {type: date}
    dose2_date: {type: date}
    dose3_date: {type: date}
    last_dose_date: {type: date}
    doses: *dose_count
    sgtf: *sgtf
    lineage: *lineage
    sequencing_reason: *sequencing_reason
    hospital_load: {type: number, high: 100}
    trust: {type: label, most: 20000}
    route: {type: label}
    simulated: *simulated

  table:
    lineage: {type: label, pattern: variant, levels: {"": [*unknown, unassigned, unclassified]}, most: 20000}
    sgtf: *sgtf
    age_group: {type: label, pattern: 'age(band|range|class|cat|category|grp)?', most: 200}
    period: {type: label, pattern: '(year|epi|iso)?(week|month|fortnight)|date', most: 20000}
    cases: {type: whole, is_count: true, required: true}
    attendances: &events {type: whole, is_count: true}
    admissions: {type: whole, is_count: true, pattern: 'hospitali[sz]ations'}
    icu: *events
    deaths: *events
    person_days: {type: number, pattern: 'days(atrisk)?|followupdays', high: 1e12}
    simulated: *simulated

  sequences:
    id: {type: id}
    specimen_id: {type: id, pattern: 'seqname|taxon|virusname|strain'}
    lineage:
      type: label
      required: true
      pattern: 'nextcladepango|pango(lin)?lineage'
      levels: {"": [*unknown, unassigned, unclassified]}
      most: 20000
    quality:
      type: choice
      spare: true
      pattern: 'qc(overall)?(status)?'
      levels: {good: [pass, passed, passed_qc, high], mediocre: [medium, warning], bad: [poor, low, fail, failed], "": *unknown}
    coverage: {type: number, spare: true, pattern: '(genome|percent|pct)coverage|coverage(percent|pct)|completeness'}
    date: {type: date, aliases: [specimen_date, collection_date]}
    sequencing_reason: *sequencing_reason
    simulated: *simulated

  stays:
    id: &person {type: id, aliases: [patient_id], required: true}
    admission_date: {type: date, required: true}
    discharge_date: {type: date, levels: *open}
    icu_date: *icu_date
    diagnosis: {type: label, most: 2000000}
    for_infection: *for_infection
    trust: {type: label, most: 20000}
    # For a hospital study, where the tests lack these or there are none.
    onset_date: *onset
    age: *age
    age_unit: *age_unit
    birth_date: *birth
    sex: *sex
    ethnicity: *hospital_ethnicity
    region: {type: label, most: *most_regions}
    imd_quintile: {type: whole, low: 1, high: 5}
    charlson: {type: whole, high: 40}
    simulated: *simulated

  deaths:
    id: *person
    death_date: {type: date, aliases: [dod, date_of_death], required: true}
    simulated: *simulated

  doses:
    id: *person
    dose_date: {type: date, required: true}
    dose_number: {type: whole, spare: true, pattern: 'dose(no|nr|num|sequence|seq)?', high: 15}
    simulated: *simulated

  conditions:
    id: *person
    condition: {type: label, required: true, most: 20000}
    date: {type: date, pattern: '(diagnosis|condition|diagnosed)(date|on)|date(of)?(diagnosis|diagnosed)'}
    simulated: *simulated

  # A count may be negative, as a correction.
  surveillance:
    area: {type: label, required: true, most: 20000}
    region: {type: label, most: *most_regions}
    date: {type: date, required: true}
    age_group: {type: label, blank: Unknown}
    cases: &required_count {type: whole, is_count: true, low: -1e9, required: true}
    admissions: &count {type: whole, is_count: true, low: -1e9}
    deaths: *count
    sgtf: *required_count
    non_sgtf: *required_count
    simulated: *simulated

  sgtf_counts:
    date: {type: date, required: true}
    region: {type: label, aliases: [nhs_name], most: *most_regions}
    sgtf: *required_count
    non_sgtf: {type: whole, aliases: [other], is_count: true, low: -1e9, required: true}
    simulated: *simulated

# Tests with no dates may have these too.
undated:
  age_group: {type: label, pattern: 'age(band|range|class|cat|category|grp)', most: 200}
  period: {type: label, pattern: '(year|epi|iso)?(week|month|fortnight)', most: 20000}

# Words in a header that suggest a column, for `severity check` to offer. They are never acted on.
hints:
  specimen_id: '(specimen|sample|lab|swab|seq\w*) ?(id|no|number|name)\b|accession|barcode|^(strain|taxon)$'
  discharge_date: '^(?!.*(icu|itu|ready|expect|plan)).*(dis(ch|date)|\b(left|exit|end)\b)'
  dose_date: '^(?!.*(next|due))(?=.*(date|day|dt|time|\bon\b|\d)).*(dose|vacc|vax|immuni|admin|given|booster)|^date$'
  diagnosis: '^(?!.*date).*(diag|icd|\bdx)'
  condition: '^(?!.*date).*(condition|morbid|diag|disease)'
  id: '^(?!.*(specimen|sample|seq|swab|dose|stay|episode|site|trust|hospital|countr|region|state|area|\brow)).*\b(id|identifier|nhs (no|number)|mrn)\b|(patient|person|case) ?(id|no|nr|num|key)'
  date: '^(?!.*(birth|death|adm|dis|vacc|dose|onset|icu))(.*(date|datum|fecha)|day$|week|swab|sampled)'
  death_date: '^(?=.*(date|day|dt|time|\bon\b)).*(death|died|deceas)|^(dod|died)$'
  admission_date: '^(?!.*(icu|itu|intensive|critical|prev|prior|readm|adminis|disch))(?=.*(date|day|dt|time|\bon\b)).*(adm|hospitali)|^admitted$'
  died: '^(?!.*(date|day|dt|time|\bon\b|cause|place|cert|covid|due)).*(death|died|deceas|dead|fatal)'
  admitted: '^(?!.*(date|day|dt|time|\bon\b|icu|itu|intensive|prev|prior|past|history|readm)).*(admi[st]|hospitali)'
  icu: '^(?!.*(date|day|dt|time|\bon\b|prev|prior)).*(\bicu|\bitu\b|intensive|critical)'
  birth_date: 'birth|\bborn\b|nacimiento|naissance|geburt'
  attendance_date: '^(?=.*(date|day|dt|time|\bon\b)).*(attend|emergency|a e\b)'
  icu_date: '^(?!.*(disch|\bend|exit|\bout\b))(?=.*(date|day|dt|time|\bon\b)).*(\bicu|\bitu\b|intensive|critical)|icu (start|from|in)'
  outcome_date: '^(?=.*(date|day|dt|time|\bon\b)).*(outcome|disch|exit|\bend\b)'
  onset_date: 'onset'
  last_dose_date: '^(?=.*(date|dt|\bon\b))(?=.*(last|latest|recent)).*(dose|vacc)'
  doses: '^(?=.*(\bn\b|\bno\b|num|count|total)).*doses'
  sequencing_reason: '^(?=.*(reason|purpose|strategy)).*(seq|sampling)'
  specimen_date: '^(?=.*(date|day|dt|time|\bon\b)).*(specimen|sample|swab|test)'
  outcome: '^(?!.*date).*(outcome|disposition|discharge (status|method))|^status$'
  sgtf: '^(?!.*(non|ct\b)).*(sgtf|s gene|dropout|s neg)'
  non_sgtf: 'non ?sgtf|sgtp|s (gene )?pos'
  lineage: 'lineage|pango|clade|^variant$|subtype'
  age: '^age\b(?! (group|band))|^alter$|^edad$'
  age_group: '^age'
  sex: '\b(sex|gender|sexe|sexo|geschlecht)\b'
  area: '\b(area ?(name|code)?|district|county|ltla|utla|municipality|authority|location)\b'
  region: '\b(region|state|province|canton)\b'
  ethnicity: 'ethnic|\brace\b'
  imd: '\bimd\b|depriv'
  imd_quintile: '\bimd\b|depriv'
  vaccination: '^(?!.*date).*vacc'
  trust: '^(hospital|site|provider|facility)( name| code)?$'
  period: 'period|week|month|start'
  cases: 'cases|confirmed|positives|^(tests|n|total|people)$'
  admissions: 'admi|hospitali'
  deaths: 'death|died|fatal'
