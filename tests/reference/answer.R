# Writes answer-expected.csv: today's design for each measure, from the raw files here.
# Run it in this folder, with `Rscript answer.R`.
library(survival)

read_dated <- function(path) {
  rows <- read.csv(path, na.strings = "")
  for (name in grep("date$", names(rows))) rows[[name]] <- as.Date(rows[[name]])
  rows[!is.na(rows$sgtf), ]
}
curve_in <- function(x, knots) splines::ns(x, knots = head(knots[-1], -1), Boundary.knots = range(knots))
weekday_of <- function(date) as.integer(format(date, "%u")) - 1
limits <- function(fit, variance, term = "sgtf") {
  exp(coef(fit)[[term]] + c(estimate = 0, lower = -1, upper = 1) * qnorm(0.975) * sqrt(variance))
}
# Errors are clustered by stratum, unless that makes them smaller.
of_cox <- function(fit, term = "sgtf") {
  j <- match(term, names(coef(fit)))
  limits(fit, max(fit$var[j, j], fit$naive.var[j, j]), term)
}
of_glm <- function(fit, stratum) {
  x <- model.matrix(fit)[, !is.na(coef(fit))]
  plain <- summary(fit)$cov.unscaled
  scores <- x * (fit$y - fitted(fit))
  sandwich <- function(scores) (plain %*% crossprod(scores) %*% plain)["sgtf", "sgtf"]
  least <- if (fit$family$family == "binomial") plain["sgtf", "sgtf"] else sandwich(scores)
  limits(fit, max(sandwich(rowsum(scores, stratum)), least))
}

# Neither file has a date of onset. So it is two days before the test, or five if that was on arrival.
tests <- within(read_dated("outcomes.csv.gz"), {
  to_admission <- as.numeric(admission_date - date)
  onset <- date - 2 - 3 * (to_admission %in% -3:0)
  to_admission[to_admission %in% -3:-1] <- 0
  watched <- pmin(14, as.numeric(as.Date("2022-01-24") - date), as.numeric(death_date - date), na.rm = TRUE)
  event <- !is.na(to_admission) & to_admission <= watched
  time <- pmax(pmin(to_admission, watched, na.rm = TRUE), 0.5)
  onset_day <- weekday_of(onset)
  stratum <- paste(area, onset - onset_day)
  band <- cut(age, c(0, 50, 65, 75, Inf), right = FALSE, labels = FALSE)
})
tests <- subset(tests, watched >= 0 & (is.na(to_admission) | to_admission >= 0))
since <- sapply(tests[paste0("dose", 1:3, "_date")], function(dose) as.numeric(tests$date - dose))
since[is.na(since) | since < 0] <- Inf
given <- function(dose, days) is.finite(since[, dose]) & since[, dose] >= days
tests$status <- factor(pmax(given(1, 0), 2 * given(1, 21), 3 * given(2, 14), 4 * given(3, 14)))
tests$last_dose <- factor(findInterval(apply(since, 1, min), c(90, 180, Inf)))
imd_knots <- quantile(tests$imd, c(0.1, 0.5, 0.9))
terms <- ~ sgtf + curve_in(age, c(10, 30, 60, 80)) + curve_in(imd, imd_knots) + sex +
  last_dose + status + reinfection + onset_day
cox <- coxph(update(terms, Surv(time, event) ~ . + strata(stratum)), tests, cluster = stratum)
by_age <- update(cox, . ~ . - sgtf + factor(band) + factor(band):sgtf)
mixed <- subset(tests, ave(event, stratum) > 0)
logistic <- glm(update(terms, event ~ . + stratum), binomial, mixed)

stays <- within(read_dated("wards.csv.gz"), {
  time <- as.numeric(outcome_date - admission_date)
  to_icu <- ifelse(id %% 7 == 0 | (sgtf == 1 & id %% 11 == 0), id %% 4, Inf)  # as the test makes it up
  in_icu <- to_icu <= time
  outcome[time > 90] <- "censored"
  time <- pmin(pmax(time, 0.5), 90)
  week <- admission_date - weekday_of(admission_date)
  onset_day <- weekday_of(admission_date - 2)
  stratum <- paste(region, admission_date - 2 - onset_day)
  start <- 0
  weight <- 1
})
# One whose stay ended otherwise comes back for each later day with an event, weighted by their week's censoring.
fine_gray <- function(stays, event, knots) {
  stays$had <- stays$outcome == event
  returns <- list()
  for (week in split(stays, stays$week)) {
    censored <- week$outcome == "censored"
    curve <- survfit(Surv(week$time + 0.1 * censored, censored) ~ 1)
    followed <- stepfun(curve$time, c(1, curve$surv))
    for (day in unique(stays$time[stays$had])) {
      gone <- subset(week, outcome != "censored" & !had & time < day)
      if (nrow(gone) && followed(day) > 0) {
        returns[[length(returns) + 1]] <-
          transform(gone, weight = followed(day) / followed(time), start = day - 0.1, time = day)
      }
    }
  }
  coxph(
    Surv(start, time, had) ~ sgtf + curve_in(age, knots) + sex + onset_day + strata(stratum),
    do.call(rbind, c(list(stays), returns)), weights = weight, cluster = stratum
  )
}
to_icu <- within(stays, {
  outcome[in_icu] <- "icu"
  time[in_icu] <- pmax(to_icu[in_icu], 0.5)
})
ended <- subset(stays, max(outcome_date) - admission_date >= 28)
stay <- suppressWarnings(glm(
  pmin(time, 28) ~ sgtf + curve_in(age, c(1, 10, 30, 60, 80)) + sex + onset_day + stratum,
  quasipoisson, ended, epsilon = 1e-12
))

found <- rbind(
  cox = of_cox(cox),
  "cox at 75+" = of_cox(by_age, grep("band\\)4", grep("sgtf", names(coef(by_age)), value = TRUE), value = TRUE)),
  logistic = of_glm(logistic, mixed$stratum),
  hospital_death = of_cox(fine_gray(stays, "death", c(30, 60, 80))),
  hospital_icu = of_cox(fine_gray(to_icu, "icu", c(10, 30, 60, 80))),
  hospital_stay = of_glm(stay, ended$stratum)
)
write.csv(data.frame(id = rownames(found), signif(found, 9)), "answer-expected.csv", row.names = FALSE, quote = FALSE)
