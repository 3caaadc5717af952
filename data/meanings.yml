# Words by which a column that a study does not use may change what a row means. They only raise
# questions. Each is a regular expression for a whole header or label, in small letters with no
# accents and with spaces for punctuation. `Meaning`, in data/reading/schema.py, explains each key.

words:
  person: >-
    (.* )?((patient|person|pat|subject|client|individual|participant|member|citizen|paciente|persona|personen|patienten)
    ?(id|identifier|key|ref|no|nr|num|number|code|hash|uuid)|(id|no|nr|num|cod|codigo) ?(patient|person|paciente|persona)|(nhs|chi)
    ?(no|number)|mrn|pid|cpr|pseudo.*)|patient|person|subject
  # These three are for a header without its spaces.
  count: counts?|freq(uency)?|casecount|anzahl(fall)?|(n|num|numberof|noof)?(cases|people|persons|patients)
  perhaps a count: n|number|num|total|weight|cnt|(n|num|numberof|noof)?(tests|admissions|positives)
  flag: (is|was|has|dose|vaccine|record|case|lab|qc)*({})(qc|case|flag|ind|indicator|yn)?
  dating: \b(date|dt|of|on|since|first|onset|dx|diag\w*|recorded)\b
  alive: .*\b(recover(ed|ing|y)|cured?|alive|surviv\w+|healed|gueri|genesen|recuperad[oa]|curad[oa]|vivo)\b.*|discharged
  covid vaccine: .*(covid|sars|comirnaty|spikevax|vaxzevria|nuvaxovid|biontech|moderna).*
  other vaccine: .*(influenza|\bflu\b|fluad|fluarix|fluzone|pneumo|zoster|shingles|\brsv\b|\bmmr\b|tetanus|hepatitis).*

# What any file may say of a row that should not be there.
any:
  unwanted: (entered )?in error|cancell?ed|deleted|voided|duplicate|test (record|patient)|annulee?|anulad[oa]|storniert
  wanted_flag: valid
  unwanted_flag: deleted|cancell?ed|void(ed)?|duplicate|invalid|testrecord|testpatient

inputs:
  community:
    rows: cases
    status: (final|case)(classification|class|definition)|classification|casestatus|clas+ificac(ion|ao)(final)?|classifin|(pcr|test|lab)(status|code)
    wanted: .*\b(confirm\w*|probable|positiv\w*|detected|final|complete\w*)\b.*(?<!not detected)
    unwanted: .*\b(discard\w*|descart\w*|not a case|non case|ruled out|denotified|false positive)\b.*|excluded|rejected
    unwanted_beside: suspect(ed)?( case)?|sospechoso|suspeito|under investigation|contact
    wanted_flag: confirmed|positive|case
    unwanted_flag: discarded|excluded|negative|denotified
    of_something_else: >-
      seq|wgs|genom|gene|sgtf|spike|variant|typing|vacc|dose|\bhiv|\bhep|\bh[bc]v|\btb\b|flu|rsv|pregnan|antibod|\big[gm]|serol|antigen|cultur|malaria|\bprev|prior|follow|repeat|second|blood|rhesus|\brh\b|trac(e|ing)
  stays: &stays
    rows: stays in hospital
    status: (patient|encounter|visit|episode|care|stay|contact|case|activity)(class|classification|type|kind|category|setting)(code|cd)?|(class|type)of(care|visit|stay|encounter)|class|classpat|fallart
    wanted: .*\b(in ?patient|imp|ip|i|ordinary|overnight|hospitali[sz]\w*|admitted|admission|elective|planned|acute|station(ar|aer)\w*)\b.*
    unwanted: (?!.*in ?patient).*\b(out ?patient|ambula(tory|nt|torio|toire)|amb|day ?(case|patient|care|surgery|hospital)|regular (day|night) attend\w*|virtual|tele(health|phone|medicine)|not admitted|ruled out|refuted)\b.*
    unwanted_beside: emergency( (department|room|visit|attendance))?( only)?|emer|e[dr]?( (visit|only))?|a e|urgent ?care|observation|wellness|op?
    wanted_flag: inpatient|admitted|overnight|hospitali[sz]ed
    unwanted_flag: outpatient|daycase|ambulatory
    of_something_else: source|origin|from|referr|meth|route|via\b|dest|disch|dispos|follow|\bprev|prior|ward|unit|special|depart|adm\w* type|type of adm|urgen|sex|ethni
  hospital: *stays
  deaths:
    rows: deaths
    status: (vital|patient|case|death)(status|outcome)|outcome(ofcase)?
    wanted: .*\b(died|dead|death|deceased|expired|fatal|confirmed|registered|formal|informal|verified)\b.*
    unwanted: .*\b(recover(ed|ing)|cured|alive|living|surviv\w+|emigrated|moved away|gueri|genesen|recuperad[oa]|vivo)\b.*(?<!assisted living)
    unwanted_beside: discharged.*|transferred|lost.*
    wanted_flag: died|dead|death|deceased
    unwanted_flag: alive|recovered
    of_something_else: place|location|residen|cause|spouse|partner|marital|hospital
  doses:
    rows: doses that were given
    status: (dose|administration|admin|immuni[sz]ation|completion|record|event|appointment)(status|outcome)(code|cd)?|status
    wanted: (dose |vaccine )?(complete|completed|done|given|administered|vaccinated|received|valid|historical|active|attended|cp)
    unwanted: .*\b(refus\w*|declin\w*|not (given|done|administered|vaccinated)|no show|did not attend|dna|scheduled|booked|deferred|contra ?indicat\w*|wasted|missed)\b.*
    unwanted_beside: planned|pending|invalid|invited|offered
    wanted_flag: given|administered|vaccinated|received|attended
    unwanted_flag: refused|refusal|declined|notgiven|notadministered
    of_something_else: next|ethni|\brace|sex|gender|consent to|shar(e|ing)|language|marital|relig
  conditions:
    rows: conditions that people have
    status: (verification|diagnosis|condition)(status|certainty)|certainty|assertion
    wanted: confirmed|present|active|chronic|current|definite|verified|inactive|resolved|remission|recurrence|relapse
    unwanted: .*\b(ruled out|rule out|refuted|family history|suspected|unconfirmed|differential|negated|not present)\b.*|absent|excluded
    unwanted_beside: provisional|possible
    wanted_flag: present|confirmed|value|response|answer|condition|diagnosed|status|flag
    unwanted_flag: ruledout|excluded|negated|familyhistory
    of_something_else: smok|ethni
  sequences:
    rows: lineages that can be trusted
    status: (qc|quality)(status|flag|result|grade|class)?|(sequence|seq|genome)(quality|qc)
    wanted: good|pass(ed)?( qc)?|ok|high|mediocre|medium|warn(ing)?
    unwanted: (qc )?(bad|poor|fail(ed|ure)?|rejected)( qc| quality)?|low (coverage|quality)|contaminat\w*|mixed infection|(negative|positive) control|ntc
    unwanted_beside: low
    wanted_flag: pass(ed)?
    unwanted_flag: fail(ed)?|contaminated|lowcoverage|control
    of_something_else: private mut|mixed sites|snp|frame shift|stop codon|missing data|submi|upload|viral|load
