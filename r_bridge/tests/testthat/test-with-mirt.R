skip_if_not_installed("mirt")

test_that("a live mirt model has the same estimates, likelihood and scores", {
  fit <- quick(frame, slopes = TRUE)
  model <- mirt::mirt(frame, 1, "2PL", TOL = 1e-7, verbose = FALSE)
  both <- side_by_side(fit, model)
  expect_identical(sum(both$parameter %in% c("a1", "d", "logLik")), 17L)
  expect_lt(max(abs(both$difference)), 1e-3)
  expect_lt(max(abs(mirt_scores(fit) - mirt::fscores(model, full.scores.SE = TRUE))), 1e-3)
})

test_that("known groups with DIF agree with multipleGroup", {
  model <- mirt::multipleGroup(
    frame, 1, factor(group),
    invariance = c(paste0("q", 3:8), "slopes", "free_means", "free_var"),
    TOL = 1e-6, verbose = FALSE
  )
  both <- side_by_side(by_group(slopes = TRUE, dif_items = 1:2), model)
  expect_setequal(stats::na.omit(both$group), c("a", "b"))
  expect_lt(max(abs(both$difference)), 2e-3)
})

test_that("graded and partial-credit items agree, beside right-or-wrong ones", {
  mixed <- with(frame, data.frame(a = q3 + q4, b = q5 + q6 + q7, q1, q2, q8))
  for (kind in c("graded", "partial-credit")) {
    fit <- quick(mixed, slopes = TRUE, item_type = kind)
    theirs <- c(rep(if (kind == "graded") "graded" else "gpcm", 2), rep("2PL", 3))
    model <- mirt::mirt(mixed, 1, theirs, TOL = 1e-7, verbose = FALSE)
    expect_lt(max(abs(side_by_side(fit, model)$difference)), 2e-3)
  }
})
