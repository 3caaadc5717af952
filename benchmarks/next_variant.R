# R's answer to one job of next_variant.py. Only the fit is timed.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "common.R"))

# survival's finegray() has one censoring curve for all, or ends each group's risk sets at its last
# day. So the discharged are carried forward here, a row for each later day with a death.
grouped_fine_gray <- function(rows, terms, group) {
  rows <- transform(rows, from = 0, weight = 1, died = outcome == "death")
  days <- sort(unique(rows$time[rows$died]))
  carried <- lapply(split(rows, group), function(part) {
    lost <- tabulate(part$time[part$outcome == "censored"], 90)
    staying <- nrow(part) - cumsum(tabulate(part$time, 90))
    followed <- c(1, cumprod(1 - lost / pmax(lost + staying, 1)))
    part <- part[part$outcome == "discharge", ]
    pairs <- which(outer(part$time, days, "<"), arr.ind = TRUE)
    left <- part$time[pairs[, 1]]
    day <- days[pairs[, 2]]
    part <- data.table::as.data.table(part)[pairs[, 1]]
    part$weight <- followed[day] / followed[left]; part$from <- day - 0.5; part$time <- day
    part[part$weight > 0]
  })
  long <- data.table::rbindlist(c(list(rows), carried))
  coxph(reformulate(c(terms, "male", "strata(stratum)"), "Surv(from, time, died)"), long, weights = weight, cluster = id)
}

if (job %in% c("month", "week")) {
  rows <- load_rows("wards.csv")
  if (job == "week") rows$stratum <- as.integer(interaction(rows$stratum, rows$week))
  timed(grouped_fine_gray(rows, if (job == "week") "variant" else "month", rows[[job]]), first_term)
} else {
  rows <- load_rows("outcomes.csv")
  exposure <- switch(job, by_age = c("band", "band:variant"), by_vaccination = "vaccination:variant", "variant")
  strata <- switch(job, week_strata = c("week:weekday", "strata(weekly)"), shifted = "strata(shifted)", "strata(daily)")
  others <- c("natural(age, seq(20, 100, 20))", "centiles(imd, c(10, 50, 90))", "sex", "ethnicity", "residence", "reinfection")
  model <- reformulate(if (job == "unadjusted") "variant" else c(exposure, others, strata), "Surv(time, event)")
  answer <- function(fit) {
    j <- grep("variant", names(coef(fit)))[1]
    c(coef(fit)[[j]], sqrt(vcov(fit)[j, j]))
  }
  timed(if (job == "by_stratum") coxph(model, rows, weights = weight, cluster = daily) else coxph(model, rows), answer)
}
