# R's answer to one job of next_variant.py. Only the fit is timed.
source(file.path(dirname(sub("--file=", "", grep("--file=", commandArgs(), value = TRUE))), "common.R"))

rows <- load_rows("wards.csv")
if (job == "week") rows$stratum <- as.integer(interaction(rows$stratum, rows$week))
timed(grouped_fine_gray(rows, c(if (job == "week") "variant" else "month", "male"), rows[[job]]), first_term)
