# R's answer to one job of line_lists.py. Only the fit is timed.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "common.R"))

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
