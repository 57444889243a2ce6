test_that("group tests are those of mantelhaen.test", {
  whole <- stats::complete.cases(frame)
  data <- frame[whole, ]
  found <- group_tests(quick(data), group[whole], "a")
  for (j in c(1, 5)) {
    expected <- stats::mantelhaen.test(group[whole], 1 - data[[j]], rowSums(data))
    expect_equal(found$mh_chi2[j], unname(expected$statistic))
    expect_equal(found$odds_ratio[j], unname(expected$estimate))
    expect_equal(c(found$odds_ratio_lower[j], found$odds_ratio_upper[j]), c(expected$conf.int))
  }
  expect_equal(found$p_adjusted, stats::p.adjust(found$p_value, "holm"))
  purified <- group_tests(quick(data), group[whole], "a", purify = TRUE)
  expect_false(any(purified$anchor[1:2]))
  total <- data$q1 + rowSums(data[purified$anchor])
  expected <- stats::mantelhaen.test(group[whole], data$q1, total)
  expect_equal(purified$mh_chi2[1], unname(expected$statistic))
})

test_that("the follow-ups of a fit come back as plain tables", {
  fit <- by_group()
  outcome <- replace(ability, 3, NA)
  expect_warning(means <- relate(fit, outcome), "1 row with a missing outcome: 3")
  expect_equal(means$mean, as.vector(tapply(outcome, group, mean, na.rm = TRUE)))
  expect_identical(relate(fit, factor(1 + (ability > 0)))$level, rep(c("1", "2"), 2))
  refused(relate(fit, "ability"), "one value per row")
  expect_identical(which(item_tests(fit)$p_adjusted < 0.001), 1:2)
  expect_identical(dim(plausible_values(fit, 3, seed = 1)), c(1200L, 3L))
  expect_equal(person_fit(fit)$n_answers, unname(rowSums(!is.na(answers))))
})
