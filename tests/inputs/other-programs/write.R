# Writes the R files beside this script. The three tests in them are invented.
tests <- data.frame(
  id = c(1e5, 1234567890123456, 3),
  date = as.POSIXct(c("2021-01-05", "2021-01-06", "2021-06-07"), tz = "Europe/Paris"),
  death_date = as.Date(c("2021-01-20", NA, NA)),
  sgtf = c(TRUE, FALSE, NA),
  age = c(80L, 31L, 45L),
  sex = factor(c("Male", "Female", "Female")),
  area = c("\u00cele", "Birch", "Birch"),
  imd = c(1L, NA, 10L)
)
saveRDS(tests, "frame.rds", compress = "xz")
notes <- data.frame(text = "not the tests")
save(tests, notes, file = "two.rda")
table <- data.table::as.data.table(tests)
table$date <- data.table::as.IDate(format(tests$date))
saveRDS(table, "data-table.rds", compress = FALSE)
labelled <- tibble::as_tibble(tests)
labelled$sex <- haven::labelled(c(1, 2, 2), c(Male = 1, Female = 2))
labelled$imd <- haven::labelled_spss(c(1, 99, 10), c(Poorest = 1, Refused = 99), na_values = 99)
saveRDS(labelled, "labelled.rds")
lettered <- tibble::as_tibble(tests)
lettered$sex <- haven::labelled(c("1", "2", "2"), c(Male = "1", Female = "2"))
lettered$notes <- list(1:2, "a", NULL)
saveRDS(lettered, "lettered.rds")
clocks <- tests
clocks$date <- as.POSIXlt(tests$date)
clocks$death_date <- strptime(c("2021-01-20 23:59", NA, NA), "%Y-%m-%d %H:%M", "UTC")
saveRDS(clocks, "clocks.rds")
tidy <- function(rows, by = "id") rows[order(rows[[by]]), ]
compiled <- compiler::cmpfun(tidy)
fit <- lm(age ~ 1, tests)
save(tidy, compiled, fit, tests, file = "workspace.rda")
in_zone <- function(zone, hour) {
  tests$date <- as.POSIXct(paste(format(tests$date), hour), tz = zone)
  tests
}
saveRDS(in_zone("GMT+1", "23:30"), "gmt.rds")
saveRDS(in_zone("UTC-10", "00:30"), "utc-10.rds")
Sys.setenv(TZ = "Australia/Sydney")
saveRDS(in_zone("", c("08:15", "00:20", "23:40")), "sydney.rds")
tests$area <- c("\xcele", "Birch", "Birch")
saveRDS(tests, "unmarked.rds", version = 2)
