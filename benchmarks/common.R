# What the R jobs share.
suppressMessages(library(survival))
job <- commandArgs(TRUE)[1]
load_rows <- function(name) read.csv(file.path(commandArgs(TRUE)[2], name), na.strings = "", stringsAsFactors = TRUE)
natural <- function(x, knots) splines::ns(x, knots = knots[2:(length(knots) - 1)], Boundary.knots = range(knots))
centiles <- function(x, p) natural(x, quantile(x, p / 100))
timed <- function(fit, answer) {
  seconds <- system.time(force(fit))[["elapsed"]]
  cat(sprintf('{"seconds": %f, "answer": [%s]}\n', seconds, paste(format(answer(fit), digits = 12), collapse = ",")))
}
first_term <- function(fit) c(coef(fit)[[1]], sqrt(vcov(fit)[1, 1]))

# survival's finegray() has one censoring curve for all, or ends each group's risk sets at its last
# day. So those whose stay ended otherwise are carried forward here, a row for each later day with an event.
grouped_fine_gray <- function(rows, terms, group, wanted = "death", by = "id") {
  rows <- transform(rows, from = 0, weight = 1, died = outcome == wanted)
  days <- sort(unique(rows$time[rows$died]))
  carried <- lapply(split(rows, group), function(part) {
    lost <- tabulate(part$time[part$outcome == "censored"], 99)
    staying <- nrow(part) - cumsum(tabulate(part$time, 99))
    followed <- c(1, cumprod(1 - lost / pmax(lost + staying, 1)))
    part <- part[part$outcome != "censored" & !part$died, ]
    pairs <- which(outer(part$time, days, "<"), arr.ind = TRUE)
    left <- part$time[pairs[, 1]]
    day <- days[pairs[, 2]]
    part <- data.table::as.data.table(part)[pairs[, 1]]
    part$weight <- followed[day] / followed[left]; part$from <- day - 0.5; part$time <- day
    part[part$weight > 0]
  })
  long <- data.table::rbindlist(c(list(rows), carried))
  coxph(reformulate(c(terms, "strata(stratum)"), "Surv(from, time, died)"), long, weights = weight, cluster = long[[by]])
}
