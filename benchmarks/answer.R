# R's answer to one job of corrected.py. Only the fits are timed.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "common.R"))

everyone <- load_rows("compared.csv")
everyone$stratum <- interaction(everyone$area, everyone$week, drop = TRUE)
rows <- everyone[!everyone$for_something_else, ]
terms <- c("variant", "natural(age, seq(20, 100, 20))", "sex", "last_dose_band", "vaccination", "doses", "reinfection", "weekday")

corrected <- function() {
  model <- reformulate(c(terms, "strata(stratum)"), "Surv(time, event)")
  fits <- lapply(list(rows, everyone), function(each) first_term(coxph(model, each)))
  well <- rows[!rows$event, ]
  growth <- glm(variant ~ study_day + I(age %/% 10) + reinfection + interaction(area, study_day %/% 28), binomial, well)
  gap <- lm(onset_days ~ event + interaction(week, age %/% 20), rows)
  timing <- coef(growth)[["study_day"]] * coef(gap)[["event"]]
  c(fits[[1]][1] + timing, fits[[2]][1] + timing, fits[[1]][2])
}

if (job == "corrected") {
  timed(corrected(), identity)
} else {
  answer <- function(fit) c(coef(fit)[["variant"]], sqrt(vcov(fit)["variant", "variant"]))
  timed(glm(reformulate(c(terms, "stratum"), "event"), binomial, rows), answer)
}
