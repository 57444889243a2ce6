words <- c("never", "sometimes", "often", "always")
set.seed(2)
rated <- apply(outer(ability, difficulty[2:7], "-") + rlogis(7200), 2, findInterval, c(-1, 0, 1))
rated <- as.data.frame(rated)

test_that("ordered factors keep their order, and an item can be turned round", {
  fit <- quick(rated, item_type = "graded")
  expect_equal(fit$thresholds$threshold[1:3] - fit$items$difficulty[1], -1:1, tolerance = 0.2)
  worded <- as.data.frame(lapply(rated, ordered, 0:3, words))
  worded$V2 <- ordered(3 - rated$V2, 0:3, words)
  expect_equal(quick(worded, item_type = "graded", reverse = 2)$thresholds, fit$thresholds)
  expect_equal(colnames(coef(fit)$items), c("a1", "d1", "d2", "d3"))
  expect_equal(unname(confint(fit, "threshold")[, 1]), fit$thresholds$threshold_lower)
})

test_that("partial credit takes the logit unless a link is stated", {
  needs_python()
  fit <- asymdif(rated, groups = group, item_type = "partial-credit", dif_type = "both",
                 dif_items = 1, n_jobs = 1)
  expect_equal(fit$link, "logit")
  expect_equal(unname(confint(fit, "slope_ratio")[, 2]), fit$dif$slope_ratio_upper)
  expect_output(print(summary(fit)), "slope ratio")
  saveRDS(fit, file <- tempfile())
  plot(readRDS(file), "category_curves", file = image <- tempfile(fileext = ".png"))
  expect_gt(file.size(image), 5000)
  refused(asymdif(rated, 1, item_type = "partial-credit", link = "cll"), "logit")
})

test_that("thresholds can be simulated", {
  needs_python()
  truth <- simulate_test(thresholds = list(c(-1, 0, 1), 0.5), proportion = 0)
  expect_equal(truth$thresholds$threshold, c(-1, 0, 1, 0.5))
})
