# Writes corrected-expected.csv: the corrected models' fits before timing, from the raw files here.
# Run it in this folder, with `Rscript corrected.R`.
library(survival)

read_dated <- function(path) {
  rows <- read.csv(path, na.strings = "")
  for (name in grep("date$", names(rows))) rows[[name]] <- as.Date(rows[[name]])
  rows[!is.na(rows$sgtf), ]
}
curve_in <- function(x, knots) splines::ns(x, knots = head(knots[-1], -1), Boundary.knots = range(knots))
centiles <- function(x) quantile(x, c(0.1, 0.5, 0.9))
weekday_of <- function(date) as.integer(format(date, "%u")) - 1
limits <- function(fit, error = sqrt(vcov(fit)["sgtf", "sgtf"])) {
  exp(coef(fit)[["sgtf"]] + c(estimate = 0, lower = -1, upper = 1) * qnorm(0.975) * error)
}

tests <- within(read_dated("outcomes.csv.gz"), {
  to_admission <- as.numeric(admission_date - date)
  to_admission[to_admission %in% -3:-1] <- 0
  watched <- pmin(14, as.numeric(as.Date("2022-01-24") - date), as.numeric(death_date - date), na.rm = TRUE)
  event <- !is.na(to_admission) & to_admission <= watched
  time <- pmax(pmin(to_admission, watched, na.rm = TRUE), 0.5)
  weekday <- weekday_of(date)
  stratum <- paste(area, date - weekday)
})
tests <- subset(tests, watched >= 0 & (is.na(to_admission) | to_admission >= 0))
since <- sapply(tests[paste0("dose", 1:3, "_date")], function(dose) as.numeric(tests$date - dose))
since[is.na(since) | since < 0] <- Inf
given <- function(dose, days) is.finite(since[, dose]) & since[, dose] >= days
tests$status <- factor(pmax(given(1, 0), 2 * given(1, 21), 3 * given(2, 14), 4 * given(3, 14)))
tests$last_dose <- factor(findInterval(apply(since, 1, min), c(90, 180, Inf)))
imd_knots <- centiles(tests$imd)
terms <- ~ sgtf + curve_in(age, c(20, 40, 60, 80, 100)) + curve_in(imd, imd_knots) + sex +
  last_dose + status + reinfection + weekday
cox <- coxph(update(terms, Surv(time, event) ~ . + strata(stratum)), tests)
logistic <- glm(update(terms, event ~ . + stratum), binomial, subset(tests, ave(event, stratum) > 0))

stays <- within(read_dated("wards.csv.gz"), {
  time <- as.numeric(outcome_date - admission_date)
  outcome[time > 90] <- "censored"
  time <- pmin(pmax(time, 0.5), 90)
  weekday <- weekday_of(admission_date)
  week <- admission_date - weekday
  stratum <- paste(region, week)
  died <- outcome == "death"
  start <- 0
  weight <- 1
})
age_knots <- centiles(stays$age)
# A discharged patient comes back for each later day with a death, weighted by their week's censoring.
returns <- list()
for (week in split(stays, stays$week)) {
  censored <- week$outcome == "censored"
  curve <- survfit(Surv(week$time + 0.1 * censored, censored) ~ 1)
  followed <- stepfun(curve$time, c(1, curve$surv))
  for (day in unique(week$time[week$died])) {
    gone <- subset(week, outcome == "discharge" & time < day)
    if (nrow(gone)) {
      returns[[length(returns) + 1]] <-
        transform(gone, weight = followed(day) / followed(time), start = day - 0.1, time = day)
    }
  }
}
hospital <- coxph(
  Surv(start, time, died) ~ sgtf + curve_in(age, age_knots) + sex + weekday + strata(stratum),
  do.call(rbind, c(list(stays), returns)), weights = weight, cluster = stratum
)
variance <- hospital$var[1, 1]
if (length(unique(stays$stratum[stays$died])) < 30) variance <- max(variance, hospital$naive.var[1, 1])

found <- rbind(cox = limits(cox), logistic = limits(logistic), hospital = limits(hospital, sqrt(variance)))
write.csv(data.frame(id = rownames(found), signif(found, 9)), "corrected-expected.csv", row.names = FALSE, quote = FALSE)
