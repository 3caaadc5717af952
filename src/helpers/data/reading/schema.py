"""The columns of the four inputs: their names, other accepted names, types and known labels."""

from dataclasses import dataclass, field
from typing import Literal

from helpers.study import Kind

COUNT_LOW = -1e9  # a count may be a correction


@dataclass(frozen=True)
class Column:
    """A column. A `choice` takes only its `levels`; a `label` also takes any other text.

    `levels` gives each level's other spellings. `blank` is the level that an empty cell gets.
    A user's `own` column takes its type from its values, and the `form` it has in the model.
    `most` is the limit on how many labels it may have.
    """

    type: Literal["id", "date", "number", "whole", "flag", "choice", "label", "own"]
    aliases: tuple[str, ...] = ()
    required: bool = False
    low: float = 0
    high: float = 1e9
    levels: dict[str, str] = field(default_factory=dict)
    blank: str | None = None
    form: str | None = None
    most: int = 500

    @property
    def is_count(self) -> bool:
        return self.low == COUNT_LOW


UNKNOWN = "unknown|u|unk|not known|not stated|not recorded"
YES, NO = "1|y|yes|true|t", "0|n|no|false|f"
SGTF_LEVELS = {
    "yes": f"{YES}|sgtf|s-|s negative|s-negative|dropout|s gene dropout|s-gene dropout|"
    "s gene target failure|s-gene target failure|s gene failure|s-gene failure",
    "no": f"{NO}|non-sgtf|non_sgtf|non sgtf|sgtp|s+|s positive|s-positive|no sgtf|not sgtf|"
    "s gene detected|s-gene detected|s gene positive|s-gene positive",
    "": f"{UNKNOWN}|inconclusive|not tested",
}
SEX = Column("choice", ("gender",), levels={"Female": "f|woman", "Male": "m|man", "": UNKNOWN})
AGE = Column("number", ("age_years",), high=120)
OTHER_ETHNICITY = (
    f"o|other|mixed|{UNKNOWN}|other/mixed/unknown|mixed/other/unknown|other / mixed / unknown|"
    "any other ethnic group|white and asian (mixed)|white and black african (mixed)|"
    "white and black caribbean (mixed)|any other mixed background"
)
ETHNIC_GROUPS = {
    "White": "w|british (white)|irish (white)|any other white background",
    "Asian": "a|bangladeshi (asian or asian british)|chinese (other ethnic group)|"
    "indian (asian or asian british)|pakistani (asian or asian british)|any other asian background",
    "Black": "b|african (black or black british)|caribbean (black or black british)|"
    "any other black background",
}
RESIDENCES = {
    "Residential": "residential dwelling (including houses, flats, sheltered accommodation)|"
    "house in multiple occupancy (hmo)",
    "Care/Nursing home": "care home|nursing home",
    "Other/Unknown": f"other|{UNKNOWN}|undetermined|no fixed abode|overseas address|"
    "medical facilities (including hospitals and hospices, and mental health)|"
    "other property classifications|prisons, detention centres, secure units|"
    "residential institution (including residential education)",
}
DOSES = {
    "Unvaccinated": "none",
    "<21 days after first dose": "dose1_early",
    ">=21 days after first dose": "dose1",
    ">=14 days after second dose": "dose2",
    ">=14 days after third dose": "dose3",
}
BOOSTERS = (
    "booster|boosted|booster dose|third dose|3rd dose|3 doses|3+ doses|three doses|dose 3|dose4"
)
DOSE_LEVELS = DOSES | {"Unknown": f"{UNKNOWN}|missing|?|unlinked|not linked"}
DOSE_LEVELS["Unvaccinated"] += "|not vaccinated"
DOSE_DATES = {f"dose{n}_date": Column("date") for n in (1, 2, 3)}
OUTCOME_DATES = ["attendance_date", "admission_date", "icu_date", "death_date"]
SGTF = Column("flag", ("sgtf_under30CT",), levels=SGTF_LEVELS)
LINEAGE = Column("label", levels={"": f"{UNKNOWN}|unassigned|unclassified"}, most=20_000)
REGION = Column("label", most=1000)
MARKER = ["sgtf", "non_sgtf"]
MOST_STRATA = 200_000
PLACES = ("area", "upper_area", "region", "trust")
NOT_DETECTED = "undetermined|undet|not detected|undetected|nd|n.d.|neg|negative|no ct|noct|no amp"


def _ethnicity(other: str, *aliases: str) -> Column:
    return Column("label", aliases, levels=ETHNIC_GROUPS | {other: OTHER_ETHNICITY}, blank=other)


def _ct(alias: str) -> Column:
    return Column("number", (alias,), high=60, levels={"0": NOT_DETECTED})


def _count(*aliases: str, required: bool = False) -> Column:
    return Column("whole", aliases, required, low=COUNT_LOW)


SCHEMAS: dict[Kind, dict[str, Column]] = {
    "community": {
        "id": Column("id", ("FINALID",)),
        "date": Column("date", ("specimen_date.x", "specimen_date", "test_date"), required=True),
        "attendance_date": Column("date"),
        "admission_date": Column("date"),
        "icu_date": Column("date"),
        "death_date": Column("date", ("dod", "date_of_death")),
        "sgtf": SGTF,
        "ct_orf1ab": _ct("P2CH1CQ"),
        "ct_n": _ct("P2CH2CQ"),
        "ct_s": _ct("P2CH3CQ"),
        "lineage": LINEAGE,
        "pillar": Column("label", levels={"1": "pillar 1", "2": "pillar 2"}),
        "age": AGE,
        "sex": SEX,
        "area": Column("label", ("LTLA_name",), most=MOST_STRATA),
        "upper_area": Column("label", ("UTLA_name",), most=20_000),
        "region": Column("label", ("NHSER_name",), most=REGION.most),
        "imd": Column("whole", ("imd_decile",), low=1, high=10),
        "ethnicity": _ethnicity("Other/Mixed/Unknown", "ethnicity_final.x", "ethnicity_final"),
        "residence": Column("label", ("cat",), levels=RESIDENCES, blank="Other/Unknown"),
        "asymptomatic": Column(
            "choice",
            ("asymptomatic_indicator",),
            levels={"No": NO, "Yes": YES, "Unknown": UNKNOWN},
            blank="Unknown",
        ),
        "certified": Column("flag", ("covidcod",), levels={"yes": YES, "no": NO, "": UNKNOWN}),
        "vaccination": Column("label", levels=DOSE_LEVELS),
        **DOSE_DATES,
        "reinfection": Column("label", levels={"No": NO, "Yes": YES, "Unknown": UNKNOWN}),
    },
    "hospital": {
        "id": Column("id", ("patient_id",)),
        "admission_date": Column("date", required=True),
        "outcome": Column(
            "choice",
            required=True,
            levels={
                "death": "died|dead|deceased|expired|fatal|died in hospital|death in hospital|"
                "in-hospital death|passed away",
                "discharge": "discharged|discharged alive|discharge alive|alive at discharge|"
                "home|discharged home|discharged to home|recovered|recovery|cured|survived|"
                "released",
                "censored": "in hospital|still in hospital|remains in hospital|ongoing|"
                "ongoing care|on-going care|inpatient|still inpatient|current inpatient|"
                "still admitted|hospitalised|hospitalized|still hospitalised|still hospitalized|"
                "not discharged",
            },
        ),
        "outcome_date": Column("date", required=True),
        "onset_date": Column("date"),
        "specimen_date": Column("date"),
        "death_date": Column("date"),
        "age": AGE,
        "sex": SEX,
        "ethnicity": _ethnicity("Mixed/Other/Unknown"),
        "region": REGION,
        "imd_quintile": Column("whole", low=1, high=5),
        "charlson": Column("whole", high=40),
        "vaccination": Column("choice", levels=DOSE_LEVELS),
        **DOSE_DATES,
        "sgtf": SGTF,
        "lineage": LINEAGE,
        "hospital_load": Column("number", high=100),
        "trust": Column("label", most=20_000),
        "route": Column("label"),
    },
    "surveillance": {
        "area": Column("label", required=True, most=20_000),
        "region": REGION,
        "date": Column("date", required=True),
        "age_group": Column("label", blank="Unknown"),
        "cases": _count(required=True),
        "admissions": _count(),
        "deaths": _count(),
        "sgtf": _count(required=True),
        "non_sgtf": _count(required=True),
    },
    "sgtf_counts": {
        "date": Column("date", required=True),
        "region": Column("label", ("nhs_name",), most=REGION.most),
        "sgtf": _count(required=True),
        "non_sgtf": _count("other", required=True),
    },
}
for _schema in SCHEMAS.values():
    _schema["simulated"] = Column("flag", levels={"yes": YES, "no": NO})

# Words in a header that suggest a column, for `severity check` to offer. They are never acted on.
_WHEN = r"(?=.*(date|day|dt|time|\bon\b))"
HINTS = {
    "id": r"\b(id|identifier|nhs (no|number)|mrn)\b|(patient|person|case)id",
    "date": r"^(?!.*(birth|death|adm|dis|vacc|dose|onset|icu))"
    r"(.*(date|datum|fecha)|day$|week|swab|sampled)",
    "death_date": rf"^{_WHEN}.*(death|died|deceas)|^dod$|^died$",
    "admission_date": rf"^{_WHEN}.*(adm|hospitali)|^admitted$",
    "attendance_date": rf"^{_WHEN}.*(attend|emergency|a e\b)",
    "icu_date": rf"^{_WHEN}.*(icu|itu|intensive|critical)",
    "outcome_date": rf"^{_WHEN}.*(outcome|disch|exit|\bend\b)",
    "onset_date": "onset",
    "specimen_date": rf"^{_WHEN}.*(specimen|sample|swab|test)",
    "outcome": r"^(?!.*date).*(outcome|disposition|discharge (status|method))|^status$",
    "sgtf": r"^(?!.*(non|ct\b)).*(sgtf|s gene|dropout|s neg)",
    "non_sgtf": r"non ?sgtf|sgtp|s (gene )?pos",
    "lineage": "lineage|pango",
    "age": r"^age\b(?! (group|band))|^alter$|^edad$",
    "age_group": r"^age",
    "sex": r"\b(sex|gender|sexe|sexo|geschlecht)\b",
    "area": r"\b(area ?(name|code)?|district|county|ltla|utla|municipality|authority|location)\b",
    "region": r"\b(region|state|province|canton)\b",
    "ethnicity": r"ethnic|\brace\b",
    "imd": r"\bimd\b|depriv",
    "imd_quintile": r"\bimd\b|depriv",
    "vaccination": r"^(?!.*date).*vacc",
    "trust": r"^(hospital|site|provider|facility)( name| code)?$",
    "cases": r"cases|confirmed|positives",
    "admissions": r"admi|hospitali",
    "deaths": r"death|died|fatal",
}
