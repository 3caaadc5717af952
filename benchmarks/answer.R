# R's answer to one job of answer.py. Only the fit and its errors by stratum are timed.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "common.R"))

outcome <- switch(job, fine_gray = "hospital_death", icu = "hospital_icu", stay = "hospital_stay", "admission")
rows <- load_rows(paste0(outcome, ".csv"))
terms <- readLines(file.path(commandArgs(TRUE)[2], paste0(outcome, ".txt")))
rows$band <- cut(rows$age, c(0, 18, 50, 65, 75, Inf), right = FALSE)

of_cox <- function(fit) {
  j <- tail(grep("variant", names(coef(fit))), 1)
  c(coef(fit)[[j]], sqrt(max(fit$var[j, j], fit$naive.var[j, j])))
}
by_glm <- function(response, family) {
  fit <- glm(reformulate(c("variant", terms, "factor(stratum)"), response), family, rows)
  plain <- summary(fit)$cov.unscaled["variant", ]
  influence <- (model.matrix(fit)[, names(plain)] %*% plain) * (fit$y - fitted(fit))
  least <- if (job == "odds") plain[["variant"]] else sum(influence^2)
  c(coef(fit)[["variant"]], sqrt(max(sum(rowsum(influence, rows$stratum)^2), least)))
}

if (job %in% c("cox", "by_age")) {
  exposure <- if (job == "cox") "variant" else "band + band:variant"
  timed(coxph(reformulate(c(exposure, terms, "strata(stratum)"), "Surv(time, event)"), rows, cluster = stratum), of_cox)
} else if (job %in% c("fine_gray", "icu")) {
  rows$time <- ceiling(rows$time + 0.25)  # half a day becomes the first, and the order is kept
  timed(grouped_fine_gray(rows, c("variant", terms), rows$week, sub("hospital_", "", outcome), "stratum"), of_cox)
} else {
  timed(if (job == "odds") by_glm("event", binomial) else by_glm("stay_days", quasipoisson), identity)
}
