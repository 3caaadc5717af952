# R's answer to one benchmark job. Only the fit is timed.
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

if (job %in% c("cox", "weighted_cox")) {
  rows <- load_rows("known.csv")
  model <- Surv(time, died) ~ variant + natural(age, seq(20, 100, 20)) + centiles(imd, c(10, 50, 90)) +
    sex + ethnicity + residence + strata(stratum)
  timed(if (job == "cox") coxph(model, rows) else coxph(model, rows, weights = weight, robust = TRUE), first_term)
} else if (job == "cauchit") {
  rows <- load_rows("tests.csv")
  model <- missing ~ centiles(age, c(5, 27.5, 50, 72.5, 95)) + centiles(imd, c(10, 50, 90)) + sex + ethnicity +
    residence * asymptomatic + region * week
  timed(glm(model, binomial("cauchit"), rows), function(fit) c(-deviance(fit) / 2, fitted(fit)[1:3]))
} else {
  rows <- load_rows("admissions.csv")
  rows$outcome <- relevel(rows$outcome, "censored")
  timed(coxph(Surv(fgstart, fgstop, fgstatus) ~ month + sex + ethnicity + factor(imd_quintile) + comorbidity + load + strata(stratum),
              finegray(Surv(time, outcome) ~ ., rows, etype = "death"), weights = fgwt, cluster = id), first_term)
}
