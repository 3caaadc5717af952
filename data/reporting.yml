# Where the book meets each item of STROBE (for cohort studies) and of RECORD, in our own words.
# `book` gives, for each chapter that can, what it has; `linkage` and `sensitivity` are sections.
# `authors` is what only they can supply, and
# `otherwise` what they must if none of those chapters ran.
STROBE:
  "1": {topic: A title and abstract that give the design and the findings, book: {verdict: the findings in brief}, authors: "Write both, and call it a cohort study."}
  "2": {topic: Why the study was needed, authors: All of it.}
  "3": {topic: Its aims and any prior hypothesis, book: {verdict: the question}, authors: Say what was expected beforehand.}
  "4": {topic: The design, book: {paper: the methods}}
  "5": {topic: "Where and when", book: {paper: the dates and the cut-off}, authors: Describe the place and its testing policy.}
  "6": {topic: "Who was eligible, and how they were followed", book: {paper: the methods and the flow diagram, descriptives: the cohort's rules}, authors: Say who was offered a test. People were put in strata and not paired.}
  "7": {topic: "What the outcomes, exposure and covariates are", book: {paper: the methods}, authors: Define any covariate of your own.}
  "8": {topic: Where each variable came from, book: {linkage: what each extract gave}, authors: "Name each source and assay, and say if they differed by variant."}
  "9": {topic: What was done about bias, book: {how_sure: the checks and the allowance for bias}}
  "10": {topic: Why the study is this size, book: {paper: every eligible record was used}}
  "11": {topic: How numbers entered the models, book: {paper: each spline and its knots}}
  "12a": {topic: The models and their adjustment, book: {paper: the methods, cox: each step}}
  "12b": {topic: Subgroups and interactions, book: {cox: the ratio in each group, hospital: the same in hospital}}
  "12c": {topic: Missing data, book: {paper: the methods, ipw: weights for untyped tests}}
  "12d": {topic: Loss to follow-up, book: {paper: when follow-up ended}, authors: Say who could have left the registers unseen.}
  "12e": {topic: Sensitivity analyses, book: {sensitivity: other models and cohorts}}
  "13": {topic: "How many at each stage, and why the rest were lost", book: {paper: the flow diagram}}
  "14a-b": {topic: "Who they were, and what was missing", book: {paper: Table 1}}
  "14c": {topic: How long they were followed, book: {descriptives: days of follow-up by group, hospital: lengths of stay}}
  "15": {topic: How many had each outcome, book: {paper: the main results, descriptives: curves over time}}
  "16": {topic: "Crude and adjusted estimates, and absolute risks", book: {paper: the main results}, authors: Say why these covariates were chosen.}
  "17": {topic: The results of other analyses, book: {cox: by group, sensitivity: every variation, hospital: by month and vaccination}}
  "18": {topic: The main findings, book: {verdict: each answer}, authors: Relate them to the aims.}
  "19": {topic: "Limitations, and which way each could bias", book: {verdict: the doubts, how_sure: the size of the allowance for bias}, authors: Add what you know of your own data.}
  "20": {topic: What it all means, authors: Weigh it against other studies.}
  "21": {topic: Whom else it applies to, authors: All of it.}
  "22": {topic: "Who paid, and what part they had", authors: All of it.}
RECORD:
  "1.1": {topic: The kind of data and their names in the title or abstract, authors: Name each database.}
  "1.2": {topic: The place and period there too, book: {paper: the dates}, authors: Put them in the abstract.}
  "1.3": {topic: Any linkage there too, book: {linkage: what was linked}, authors: "If records were linked, say so in the abstract."}
  "6.1": {topic: The rules and codes that chose the people, book: {paper: the methods and the flow diagram, verdict: the study's settings}, authors: "Give the values under keep, leave_out and labels, and any selection before the extract."}
  "6.2": {topic: Whether those rules and codes have been validated, authors: All of it.}
  "6.3": {topic: A diagram of the linkage, book: {linkage: the rows of each file}, otherwise: "If the file was linked beforehand, draw how."}
  "7.1": {topic: "Every code behind the exposure, outcomes and covariates", book: {paper: the names of the groups compared}, authors: "Give the codes in the study's labels, and those behind any column that came ready made."}
  "12.1": {topic: How much of the databases you could see, authors: All of it.}
  "12.2": {topic: How the data were cleaned, book: {descriptives: each rule and how often it applied, hospital: the same for admissions}, authors: Add any cleaning before the extract.}
  "12.3": {topic: "How records were linked, and how well", book: {linkage: "the rules, and the rows that found no match"}, authors: "Say how the identifiers were made, and how often they are wrong."}
  "13.1": {topic: "Who was lost to poor data, missing data or failed linkage", book: {paper: the flow diagram, linkage: the rows not used}}
  "19.1": {topic: The pitfalls of data that were collected for something else, book: {verdict: the doubts and what the files lack, how_sure: its limits}, authors: Add changes in testing or coding over the period.}
  "22.1": {topic: "How to get the protocol, data and code", book: {verdict: the version and settings}, authors: "Say where the study file, any edited chapters and the data can be had."}
