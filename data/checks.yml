# The words for each check. Its condition stands in its chapter, which measures what is in braces.
#
# title    What is checked. It follows "We could not check".
# finding  What was found, for an epidemiologist. `passed` replaces it after a pass.
# rule     The end of "It is a doubt if ...".
# doubt    What a failure means, for a reader of the first page who knows no statistics.

people.events:
  title: the number of events
  finding: "It is fragile: under {limit} events have anyone to be compared with."
  passed: At least {limit} events have someone to be compared with.
  rule: fewer than {limit} events have someone of the other group in their stratum
  doubt: It rests on very few people, so chance could have played a large part.

people.confounders:
  title: other differences between the groups
  finding: It is not adjusted for {lacking}.
  passed: It is adjusted for {limit}.
  rule: the model lacks any of {limit}
  doubt: It does not allow for {lacking}, which may differ between the two groups.

people.follow_up:
  title: the length of follow-up
  finding: Of the variant's cases, {waiting:.0%} {state}.
  rule: that is true of over {limit:.0%}
  doubt: "It is early: {waiting:.0%} of the variant's cases have not been followed to the end."

people.phase:
  title: the timing of tests
  finding: It is undone if those with the event tested {days} {way} after infection than others.
  passed: No shift of up to {limit} days undoes the finding.
  rule: a shift of {limit} days or fewer brings the interval to 1
  doubt: >-
    The result would no longer be clear if the people who fell badly ill took their test {days} {way}
    after infection than others did.

people.published_quoted:
  title: the timing of tests

people.published_confounders:
  title: other differences between the groups
  finding: >-
    It is not adjusted for {lacking}. A confounder tied {strength:.1f}-fold to both the variant and
    death would undo it.
  passed: It is adjusted for {limit}.
  rule: the model lacks any of {limit}
  doubt: >-
    It does not allow for long-term illness. To explain the result away, that would have to be about
    {strength:.1f} times as common with the variant, and to raise the risk of death as much.

areas.agreement:
  title: whether the models with and without week effects agree
  finding: "The models disagree: “{with_weeks}” with week effects, “{without_weeks}” without."
  passed: Both models say “{with_weeks}”.
  rule: the two models give different words
  doubt: >-
    The answer depends on whether we allow for things that were changing everywhere in the same weeks.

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
