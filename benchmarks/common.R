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
