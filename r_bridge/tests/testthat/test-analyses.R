test_that("the later analyses come back as plain tables", {
  fit <- by_group()
  expect_identical(item_fit(fit)$item, names(frame))
  draws <- bootstrap(fit, 4, seed = 1, n_jobs = 1)
  expect_identical(draws$items$item, names(frame))
  expect_identical(bootstrap(fit, 4, seed = 1, n_jobs = 2), draws)
  expect_output(print(draws), "$classes", fixed = TRUE)
  expect_identical(nrow(class_count_test(quick(frame), 2, n_jobs = 1)$draws), 2L)
  expect_identical(compare_fits(fit, other = by_group(dif_items = 3))$models$fit, c("fit", "other"))
})

test_that("two sittings are pooled", {
  half <- function(rows) quick(frame[rows, ], 2, groups = group[rows])
  both <- compare_fits(odd = half(c(TRUE, FALSE)), even = half(c(FALSE, TRUE)))
  expect_setequal(both$findings$item[both$findings$status == "recurs"], c("q1", "q2"))
  expect_identical(both$items$odd[1:2], c(TRUE, TRUE))
  expect_null(both$models$bic)
})

test_that("files go where R's working directory says", {
  fit <- by_group()
  previous <- setwd(tempdir())
  on.exit(setwd(previous))
  report(fit, "r\u00e9sum\u00e9 1.html", labels = group, title = "Spring exam", cut_score = 5)
  page <- paste(readLines("r\u00e9sum\u00e9 1.html", warn = FALSE), collapse = " ")
  expect_match(page, "Spring exam")
  expect_match(page, paste("5 out of 8, and", sum(rowSums(answers, na.rm = TRUE) >= 5), "people"))
  refused(report(fit, "report.html", cut_score = 60), "cut_score must")
  refused(report(fit, file.path("absent", "report.html")), "Cannot write")
})

test_that("a matrix of shifts has a row per focal class", {
  needs_python()
  truth <- simulate_test("B", 10, shifts = matrix(c(0, 0, 1.25, 0), 1))
  expect_identical(dim(truth$responses), c(10L, 4L))
  expect_identical(truth$dif$shift, 1.25)
})
