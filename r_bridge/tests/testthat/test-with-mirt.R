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
