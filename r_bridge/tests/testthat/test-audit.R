test_that("an audit leads with its verdict, and holds plain values", {
  needs_python()
  result <- audit(cbind(group, frame, copy = frame$q8), 2, groups = 1, anchors = 5:6, n_jobs = 1)
  expect_identical(result$verdict, "dif")
  expect_true(all(c("q1", "q2") %in% result$dif$item))
  expect_named(result$baselines, c("model", "loglik", "n_parameters", "bic", "selected"))
  expect_identical(result$screening$item, "copy")
  printed <- gsub("\\s+", " ", paste(capture.output(print(result)), collapse = " "))
  expect_true(startsWith(printed, result$finding))
  expect_match(printed, "Next step")
  page <- function(...) readLines(report(result, tempfile(fileext = ".html"), ...))
  expect_true(any(grepl(paste("Without", result$items$item[2]), page(drop = 2))))
  expect_true(any(grepl("Keep the items", page(drop = character()))))
  expect_identical(summary(result)$verdict, "dif")
  expect_identical(load_fit(save_fit(result, tempfile())), result)
})

test_that("against takes labels, ordered factors and intersections, which are no items", {
  needs_python()
  band <- factor(rep_len(c("low", "mid", "high"), nrow(frame)), c("low", "mid", "high"), ordered = TRUE)
  data <- cbind(group, band, frame)
  result <- audit(data, 1, against = c("group", "band"), n_jobs = 1)
  tests <- result$variable_tests
  expect_identical(nrow(tests), 2L * ncol(frame))
  expect_true(all(c("q1", "q2") %in% tests$item[tests$flagged & tests$variable == "group"]))
  expect_true(any(tests$form[tests$variable == "band"] %in% c("line", "step", "bend")))
  crossed <- audit(data, 1, against = "group:band", anchors = 5:7, n_jobs = 1)
  expect_identical(crossed$review$item[crossed$review$status == "untested"], names(frame)[5:7])
  file <- tempfile(fileext = ".png")
  plot(result, "variable_effects", items = "q1", variable = "group", file = file)
  expect_gt(file.size(file), 1000)
})

test_that("a plain fit has NULL and empty tables in their place", {
  fit <- quick(frame)
  absent <- c("verdict", "link_shape", "trait_shape")
  expect_identical(unclass(fit)[absent], list(verdict = NULL, link_shape = NULL, trait_shape = NULL))
  expect_identical(fit$screening, data.frame(check = "", item = "", detail = "")[0, ])
  expect_identical(fit$baselines$bic, numeric())
  expect_identical(fit$testlets$declared, logical())
  expect_identical(fit$grounds, character())
})

test_that("testlets are given by name or position, and have intervals like the shapes", {
  needs_python()
  testlets <- list("stop('x')" = 1:2, sky = c("q5", "q6"))
  fit <- asymdif(cbind(n = 1, frame), 1,
    counts = "n", link = "flexible", trait = "flexible", reference_scale = "free",
    testlets = testlets, n_jobs = 1
  )
  expect_identical(fit$testlets$item, c("q1", "q2", "q5", "q6"))
  expect_identical(unique(fit$testlets$testlet), names(testlets))
  bounds <- function(table, name) unlist(table[1, paste0(name, c("_lower", "_upper"))])
  expect_equal(
    confint(fit, c("link_shape", "trait_shape", "testlet_sd[stop('x')]")),
    rbind(
      bounds(fit$items, "link_shape"), bounds(fit$classes, "trait_shape"), bounds(fit$testlets, "sd")
    ),
    ignore_attr = TRUE
  )
  expect_identical(colnames(coef(fit)$cov), c("F1", "S1", "S2"))
  for (unclear in list(1:3, list(1:2, 3:4), list(a = 1:2, a = 3:4))) {
    refused(quick(frame, testlets = unclear), "different name")
  }
  refused(quick(frame, testlets = list(a = 8:9)), "positions from 1 to 8")
})

test_that("a fit that an earlier release saved keeps its methods", {
  fit <- earlier <- by_group()
  earlier[c("verdict", "grounds", "baselines", "screening", "testlets")] <- NULL
  earlier[c("link_shape", "trait_shape")] <- NULL
  expect_identical(capture.output(earlier), capture.output(fit))
  expect_identical(capture.output(summary(earlier)), capture.output(summary(fit)))
  expect_identical(confint(earlier), confint(fit))
})
