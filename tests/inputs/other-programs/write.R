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
