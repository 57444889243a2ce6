test_that("covariates and clusters work, and a factor's first level is the reference", {
  needs_python()
  drawn <- simulate_test(
    n_respondents = 400, shifts = c(3, 3, 0, 0, 0, 0), covariates = c(x = 1),
    n_clusters = 40, cluster_share = 0.3
  )
  data <- drawn$responses
  data$town <- factor(rep(c("a", "c", "b", "b"), 100), c("c", "b", "a", "unused"))
  data$sex <- rep(c("m", "f"), each = 200)
  fit <- quick(data, 2, covariates = c("x", "town"), ability_covariates = "sex", clusters = "cluster")
  expect_identical(fit$effects$covariate, c("x", "town=b", "town=a", "sex=m", "sex=m"))
  saveRDS(fit, file <- tempfile())
  expect_equal(predict(readRDS(file), data[400:1, ])$p_1, rev(fit$persons$p_1))
  apart <- quick(
    data[1:6], 2,
    covariates = data[c("x", "town")], ability_covariates = data["sex"], clusters = data$cluster
  )
  expect_equal(apart$effects, fit$effects)
  plot(fit, "class_profiles", file = image <- tempfile(fileext = ".png"))
  expect_gt(file.size(image), 1000)
})

test_that("a bank is a fit or a data frame", {
  bank <- quick(frame, reference_scale = "free")
  expect_equal(quick(frame, fixed = bank)$classes$sd, bank$classes$sd, tolerance = 1e-3)
  held <- quick(frame, fixed = data.frame(item = factor(c("q2", "q1")), difficulty = 2:1))
  expect_equal(held$items$difficulty[1:2], c(1, 2))
})

test_that("replicate weights are columns or a matrix, and positions among the items skip them", {
  school <- rep(1:30, 40)
  replicates <- outer(school, 1:30, "!=") * 30 / 29
  expected <- quick(frame, clusters = school, reverse = 1)$items
  data <- data.frame(w = replicates, frame)
  for (given in list("w.*", "w.1:w.30", 1:30, data[1:30])) {
    found <- quick(data, replicate_weights = given, replication = "jk1", reverse = 1)
    expect_equal(found$items, expected, tolerance = 1e-4)
  }
  found <- quick(unname(answers), replicate_weights = replicates, replication = "jk1", reverse = 1)
  expect_equal(found$items$difficulty_se, expected$difficulty_se, tolerance = 1e-4)
  refused(quick(data, replicate_weights = "x*", replication = "jk1"), "matches no column")
})
