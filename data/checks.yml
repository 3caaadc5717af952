# The words for each check. Its condition stands in its chapter, which measures what is in braces.
#
# title    What is checked. It follows "We could not check".
# finding  What was found, for an epidemiologist. `passed` replaces it after a pass.
# rule     The end of "It is a doubt if ...".
# doubt    What a failure means, for a reader of the first page who knows no statistics.
# unmade   If it could not be made: what the missing column could do, and that adding it would help.

people.breaks:
  title: breaks in the records
  finding: Some records are left out, because {found}.
  passed: The variant's share does not jump, and no place stops reporting.
  doubt: Some of the latest or earliest records could not be trusted, and are left out, because {found}.

people.events:
  title: the number of events
  finding: "It is fragile: one group has under {limit} events, or as few people without one."
  passed: Each group has at least {limit} events.
  rule: a group has fewer than {limit} events
  doubt: It rests on very few people, so chance could have played a large part.

people.phase:
  title: the timing of infections
  finding: >-
    People are matched on {matched}, and {dated} have a date of onset that can be trusted. The variant's odds are
    multiplied by {growth} each day, so timing could move the ratio by a factor of {factor:.2f}.
  rule: the lack of dates makes that factor over {limit} times what it would be with them
  doubt: >-
    We do not know just when {who} fell ill. If the badly ill came forward sooner or later than we suppose, a
    variant whose share is changing looks worse or milder than it is.

people.confounders:
  title: other differences between the groups
  finding: It is not adjusted for {lacking}.
  passed: It is adjusted for {limit}.
  rule: the model lacks any of {limit}
  doubt: It does not allow for {lacking}, which may differ between the two groups.

people.waning:
  title: the time since vaccination
  finding: The model allows for the time since the last dose.
  unmade: >-
    Protection fades, and a variant that gets past a recent dose looks milder than it is. Adding `last_dose_date`
    would allow for that.

people.escape:
  title: past infections
  finding: >-
    The odds ratio for having the variant, in known reinfections, is {odds}. Those that nobody recorded could move the
    ratio by a factor of {factor:.2f}.
  passed: The odds ratio for having the variant, in known reinfections, is {odds}, which is too slight or uncertain to allow for.
  rule: &notable the allowance is a factor of over {limit}
  doubt: >-
    Known reinfections are {commoner} with the variant, so unrecorded ones probably are too. They give some protection,
    which makes it look {looks}.

people.incidental:
  title: what admissions were for
  finding: >-
    The odds ratio for having the variant, in those admitted for something else, is {odds}. Any of them who are still
    counted could move the ratio by a factor of {factor:.2f}.
  passed: The odds ratio for having the variant, in those admitted for something else, is {odds}, which is too slight or uncertain to allow for.
  rule: *notable
  doubt: >-
    Patients who were admitted for something else are {commoner} with the variant, and some of them will have been
    recorded wrongly. That makes it look {looks}.
  unmade: >-
    Patients who were admitted for something else can hide a real difference, or make one among hospital deaths.
    A diagnosis does not always tell them apart. Adding `for_infection` would let us leave them out.

people.targeting:
  title: how samples were chosen
  finding: >-
    As the variant took over, mild cases became {rise} times as likely to be typed. If it was being sought out,
    that could move the ratio by a factor of {factor:.2f}.
  passed: Typing shows no rise with the variant's share that could move the ratio.
  rule: *notable
  doubt: >-
    More samples were typed as the variant spread, a sign that its cases were being sought out. That can make it
    look milder.

people.sequencing:
  title: why samples were typed
  finding: >-
    Those with the event were {by_event} times as likely to be typed, and there is no `sequencing_reason` to
    tell the routine samples by. Adding it would help.
  passed: Targeted samples are labelled.
  rule: samples are not labelled, and that ratio is clear and outside {limit[0]} to {limit[1]}
  doubt: >-
    The badly ill were typed at a different rate from the rest, and the file does not say if any samples were picked on
    purpose. Adding `sequencing_reason` would let us leave those out.
  unmade: >-
    Samples that were picked on purpose, such as those of contacts, can make an effect or hide one. Adding
    `sequencing_reason` would let us leave them out.

people.follow_up:
  title: the length of follow-up
  finding: >-
    The variant's events trail the others' by {delay} days, and some are yet to come. That could move the ratio by a
    factor of {factor:.2f}.
  passed: The variant's events trail the others' by {delay} days, which leaves little to allow for.
  rule: *notable
  doubt: It is early. Many of the variant's cases have not been followed to the end, and their illness seems to run at another pace.

people.periods:
  title: whether the earlier and later weeks agree
  finding: "The weeks disagree: the ratio is {earlier} in the earlier ones, and {later} in the later."
  passed: The earlier and later weeks do not clearly disagree.
  doubt: >-
    The earlier and later weeks give different answers, a sign that something else changed part-way. The range
    takes in both.

people.ages:
  title: whether all ages give the same result
  finding: The ratio differs by age. It is {bands}.
  passed: The ages do not clearly differ.
  doubt: "The difference **depends on age**: the ratio is {points}. Each is less certain than that for all ages."

people.mixture:
  title: whether the parts of the reference are alike
  finding: >-
    The reference's parts differ in risk. Against the rest of it, the ratio is {apart}. Against {commonest} alone,
    the variant's ratio is {other}, and the range takes that in.
  passed: No part of the reference clearly differs from the rest.
  doubt: >-
    The reference is a mixture whose parts differ in risk, so the answer depends on their mix. The range
    also holds against {commonest} alone, the commonest. Naming `reference_lineages` would make the comparison plain.

people.columns:
  title: the file's other columns
  finding: >-
    Both the variant and the outcome go with {named}. With that in the model the ratio is {other}, and the range takes
    in both fits. Name each in `covariates` if it was fixed before infection, or else `ignore` it.
  passed: >-
    No other column that was tried moves the ratio. One that restates the variant is not tried, nor one that marks
    only the badly ill, as that is part of the outcome.
  doubt: >-
    The two groups differ in {named}, and so does the risk. **Allowing for that, the ratio is {point}.** That is the
    fairer figure if it came before the infection, and misleads if it followed from it. The range takes in both until the study says which.

people.no_age:
  title: whether the data have ages
  finding: The data have no ages, so there is no word.
  passed: People are compared at like ages.
  doubt: >-
    The data have no ages. The old are at far more risk than the young, so a variant that spread among younger people
    looks milder, and one that reached older people looks worse, even if it is neither.
people.no_period:
  title: whether the data have periods
  finding: The data have no periods, so there is no word.
  passed: People are compared within periods.
  doubt: >-
    The data do not say when people were ill. A new variant follows the old one, so a change in testing, vaccination
    or care can pass for its effect. The newest cases may also have had less time to fall badly ill.
people.coarse:
  title: how finely people are matched
  finding: >-
    People are matched only by period, and the variant's odds are taken to be multiplied by {growth:.2f} each day. So
    the true ratio may be {below:.2f} times lower, or {above:.2f} times higher. The confidence is never more than low.
  doubt: >-
    We know only the period of each case, and not when they fell ill or how long they were followed. That can move the
    answer either way, but most often makes a growing variant look milder than it is.
people.withheld:
  title: the counts that were withheld
  finding: >-
    Some counts are withheld. Whatever they are, the ratio lies between {least} and {most}. The estimate is the middle
    of those, and its interval and range hold for both.
  rule: the withheld counts could move the ratio by a factor of over {limit}
  doubt: Some small counts were withheld. They could put the ratio anywhere from {least} to {most}, before chance and bias.
people.published_quoted:
  title: the timing of tests

people.published_confounders:
  title: other differences between the groups
  finding: >-
    It is not adjusted for {lacking}. A confounder tied {strength:.1f}-fold to both the variant and
    death would bring its interval to 1.
  passed: It is adjusted for {limit}.
  rule: the model lacks any of {limit}
  doubt: >-
    It does not allow for long-term illness. For that and chance to explain the result, it would have
    to be about {strength:.1f} times as common with the variant, and to raise the risk of death as much.

areas.agreement:
  title: whether the models with and without week effects agree
  finding: "The models disagree: “{with_weeks}” with week effects, “{without_weeks}” without."
  passed: Both models say “{with_weeks}”.
  rule: the two models give different words
  doubt: >-
    The answer depends on whether we allow for things that were changing everywhere in the same weeks.

areas.refits:
  title: whether the word survives other ways of fitting
  finding: “{word}” does not survive {ways}, so the outcome is unsettled.
  passed: “{word}” survives every refit.
  rule: it does not, and the word is then withheld
  doubt: The counts point to “{word}”, but not when they are fitted in other ways that are just as reasonable.

areas.placebo:
  title: whether a made-up variant also shows an effect
  finding: >-
    A made-up takeover showed an effect in {without_weeks} of {tries} tries without week effects, and
    {with_weeks} with.
  rule: >-
    at least {limit[with_weeks]} of them shows one with week effects, or {limit[without_weeks]} without
  doubt: The same method finds an effect for a made-up variant, where there cannot be one.

areas.delay:
  title: the delay
  finding: >-
    With other delays, the word changes in {changed} of {refits} refits, and an estimate moves by a
    factor of up to {move:.2f}.
  rule: &steady a model gives another word, or its estimate moves by a factor of over {limit}
  doubt: The result changes with how long we assume that the illness takes to run its course.

areas.weeks:
  title: the last weeks
  finding: >-
    With the last weeks left off, the word changes in {changed} of {refits} refits, and an estimate
    moves by a factor of up to {move:.2f}.
  rule: *steady
  doubt: The result changes if the last few weeks are left out.

areas.cluster:
  title: errors by region
  finding: With errors by region, the word changes in {changed} of {refits} refits.
  rule: a model's interval gives another word than before
  doubt: The result does not hold once we allow for neighbouring areas being alike.

areas.age:
  title: whether all ages give the same result
  finding: "The ages disagree: the intervals for “{lowest}” and “{highest}” do not overlap."
  passed: The intervals of the age groups overlap.
  rule: two age groups have intervals that do not overlap, in either model
  doubt: The result differs between age groups, so no one figure describes them all.

areas.drift:
  title: other changes over time
  finding: Apart from the variant, {events} per {cause} changed over the window by a factor of {drift}.
  rule: that interval excludes 1, and the factor is outside {limit[0]} to {limit[1]}
  doubt: The number of {events} per {cause} was {way} anyway, whichever variant people had.

areas.late:
  title: late reports
  finding: Against the trend, the last week has {step} times the {events} expected.
  rule: that interval is wholly below 1, and the ratio is under {limit}
  doubt: The last week has fewer {events} than expected, so some may not have been reported yet.

areas.typed:
  title: the share of cases typed
  finding: The share of cases typed went from {before:.0%} to {after:.0%}.
  rule: the later share is not within {limit[0]} to {limit[1]} times the earlier one
  doubt: >-
    The share of cases whose variant is known went from {before:.0%} to {after:.0%}, a sign that
    testing changed.

areas.follow_up:
  title: the length of follow-up
  finding: About {due:.0%} of the variant's {events} have had time to occur.
  rule: under {limit:.0%} have
  doubt: "It is early: only about {due:.0%} of the {events} from the variant have had time to happen."

areas.spread:
  title: how much the areas differ
  finding: It compares {areas} areas, whose day of takeover has a standard deviation of {spread:.0f} days.
  rule: there are under {limit[areas]} areas, or that is under {limit[spread]} days
  doubt: There are few areas, or the variant reached them all at once, so there is little to compare.

areas.product:
  title: whether the three ratios fit together
  finding: With week effects, the two steps to death multiply to {product:.2f}, against {whole} for the whole.
  rule: the product is outside the interval for the whole
  doubt: The results for admission, death after admission and death overall do not fit together.
