test_that("every kind of column gives the same fit, and NA is missing in each", {
  expected <- quick(frame)
  kinds <- list(
    as.logical, as.integer, as.double, as.character, factor,
    function(x) factor(x, c("1", "0")), function(x) addNA(factor(x)), ordered,
    function(x) replace(as.double(x), is.na(x), NaN)
  )
  for (kind in kinds) expect_identical(quick(as.data.frame(lapply(frame, kind))), expected)
  expect_identical(quick(answers == 1), expected)
  expect_identical(quick(answers), expected)
  expect_true(all.equal(quick(replace(answers, is.na(answers), 9), missing = 9), expected))
  expect_gt(abs(quick(replace(answers, is.na(answers), 1))$loglik - expected$loglik), 10)
  skip_if_not_installed("tibble")
  expect_identical(quick(tibble::as_tibble(frame)), expected)
})

test_that("the likelihood is the one that R's own integration gives", {
  fit <- quick(answers[1:150, ], reference_scale = 1)
  likelihood <- function(row) {
    integrate(Vectorize(function(theta) {
      prod(dbinom(row, 1, plogis(theta - fit$items$difficulty)), na.rm = TRUE) * dnorm(theta)
    }), -8, 8, rel.tol = 1e-8, abs.tol = 0)$value
  }
  expect_lt(abs(fit$loglik - sum(log(apply(answers[1:150, ], 1, likelihood)))), 0.002)
})

test_that("a matrix without names gets R's usual ones", {
  fit <- quick(unname(answers))
  expect_identical(fit$items$item, paste0("V", 1:8))
  expect_equal(predict(fit, unname(answers)), fit$persons)
})

test_that("positions count from 1, and among the items", {
  labelled <- cbind(group, frame)
  named <- quick(labelled, 2, groups = "group", anchors = c("q1", "q2"))
  expect_identical(quick(labelled, 2, groups = 1, anchors = c(1, 2)), named)
  expect_true(all(named$items$anchor[1:2]))
  expect_identical(by_group()$dif$item, c("q1", "q2"))
  expect_identical(by_group(dif_items = 3)$dif$item, "q3")
  expect_identical(by_group(items = 8:3, dif_items = 1)$dif$item, "q8")
  expect_identical(nrow(by_group(dif_items = character())$dif), 0L)
  for (items in list(2:9, -1, names(labelled) != "group", factor(names(frame)))) {
    expect_identical(quick(labelled, items = items), quick(frame))
  }
  for (anchors in list(0, 9, 1.5, c(1, -2), NA, c(TRUE, FALSE), "q9")) {
    refused(by_group(anchors = anchors), "anchors")
  }
})

test_that("a matrix inside a data frame is spread out", {
  nested <- data.frame(id = 1:1200, test = I(answers))
  for (items in list("test", 2, -1)) {
    fit <- quick(nested, items = items)
    expect_identical(fit$items$item, paste0("test.q", 1:8))
  }
  expect_identical(fit$loglik, quick(frame)$loglik)
})

test_that("names and row names come back as they went", {
  odd <- c("\u00e9t\u00e9", "\u6570\u5b66", "NA", "a b", "q\"'\\", "1", "`stop()`", "\U0001F600")
  names(frame) <- c(iconv(odd[1], "UTF-8", "latin1"), odd[-1])
  rownames(frame) <- paste0("\u00fc", 1:1200)
  fit <- quick(frame)
  expect_identical(fit$items$item, odd)
  expect_identical(rownames(fit$persons), rownames(frame))
  expect_identical(attr(predict(fit, frame[c(9, 4), ]), "row.names"), rownames(frame)[c(9, 4)])
})

test_that("counts, weights and groups take a column or a vector", {
  expect_equal(quick(frame, counts = rep(2, 1200))$bic, quick(rbind(frame, frame))$bic)
  weight <- seq(1, 3, length.out = 1200)
  by_name <- quick(cbind(frame, weight), weights = "weight")
  expect_identical(by_name$items, quick(frame, weights = weight)$items)
  some <- quick(frame, 2, groups = factor(replace(group, 1:100, NA)), dif_items = 1:2)
  expect_true(all(some$persons$p_0[1:100] < 1) && all(some$persons$p_0[101:700] == 1))
  refused(quick(frame, weights = replace(weight, 7, NA)), "row 7")
  refused(quick(frame, weights = NA), "weights")
})

test_that("a refusal is a condition with the message and no traceback", {
  error <- refused(quick(cbind(frame, id = 101:1300)), "^Column 'id' holds 101 in row 1")
  expect_false(grepl("Traceback|\\.py|\n", conditionMessage(error)))
  refused(quick(frame, 2.5), "whole number")
  refused(quick(frame, slopes = NA), "slopes")
  refused(quick(frame[0, ]), "no rows")
  refused(quick(frame[0]), "no rows|no item")
  refused(quick(cbind(frame, frame[1])), "Duplicate")
  refused(quick(answers[, 1]), "data frame")
  refused(quick(frame, seed = sum), "function")
  refused(item_fit(frame), "result of asymdif")
})
