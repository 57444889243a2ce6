test_that("the usual generics agree with the fit", {
  fit <- quick(rbind(frame, NA))
  expect_identical(nobs(fit), 1200L)
  expect_equal(c(AIC(fit), BIC(fit)), c(fit$aic, fit$bic))
  expect_output(print(fit), "1200 respondents, 8 items")
  expect_output(print(summary(by_group())), "2 of the 8 items show DIF")
})

test_that("columns have R's types, and missing values are NA", {
  fit <- by_group()
  expect_identical(
    vapply(fit$dif[c("item", "latent_class", "group", "shift")], class, "", USE.NAMES = FALSE),
    c("character", "integer", "character", "numeric")
  )
  expect_type(fit$items$anchor, "logical")
  expect_true(all(is.na(fit$items$slope_se)) && !any(is.nan(fit$items$slope_se)))
  expect_identical(quick(frame)$dif$item, character())
})

test_that("predict matches items by name", {
  fit <- quick(cbind(frame, group), 2, groups = "group")
  expect_equal(predict(fit, cbind(group, rev(frame))), fit$persons)
  expect_identical(predict(fit, frame[5, ], groups = "b")$p_1, 1)
  expect_lt(predict(fit, frame[5, ])$p_1, 1)
  refused(predict(fit, frame[-1]), "q1")
  refused(predict(fit, new_data = frame), "new_data")
})

test_that("confint gives Wald intervals at any level", {
  fit <- by_group()
  half <- qnorm(0.95) * fit$dif$shift_se
  expect_equal(
    confint(fit, "shift", level = 0.9),
    matrix(fit$dif$shift + c(-half, half), 2,
      dimnames = list(c("shift[q1,1]", "shift[q2,1]"), c("5 %", "95 %"))
    )
  )
  expect_equal(confint(fit)["scale[1]", ], unlist(fit$classes[2, c("scale_lower", "scale_upper")]),
    ignore_attr = TRUE
  )
  expect_identical(rownames(confint(fit, 2)), "difficulty[q2]")
  expect_identical(nrow(confint(quick(frame), "shift")), 0L)
  refused(confint(fit, "nothing"), "nothing")
  refused(confint(fit, level = 95), "level")
})

test_that("a saved fit works in a new R process", {
  fit <- by_group()
  predicted <- in_new_process(
    {
      library(asymdif)
      predict(fit, frame, groups = group)
    },
    fit = fit, frame = frame, group = group
  )
  expect_equal(predicted, fit$persons)
  expect_identical(load_fit(save_fit(fit, tempfile())), fit)
})

test_that("all.equal tells different fits apart", {
  expect_type(all.equal(by_group(), by_group(dif_items = 3)), "character")
})

test_that("every plot is drawn", {
  fit <- by_group()
  blank <- NULL
  for (draw in list(plot.new, function() plot(fit), function() plot(fit, "item_curves", c(7, 3)))) {
    pdf(path <- tempfile())
    draw()
    dev.off()
    if (is.null(blank)) blank <- file.size(path) else expect_gt(file.size(path), 2 * blank)
  }
  path <- tempfile(fileext = ".svg")
  plot(fit, "item_curves", items = c(7, 3), file = path)
  shown <- vapply(names(frame), function(name) any(grepl(paste0("- ", name), readLines(path))), NA)
  expect_identical(names(which(shown)), c("q3", "q7"))
  for (type in c("anchors", "trait_densities", "lambda_path", "roc", "posterior_densities")) {
    labels <- if (type %in% c("roc", "posterior_densities")) group
    plot(fit, type, labels = labels, file = path <- tempfile(fileext = ".pdf"))
    expect_identical(readChar(path, 4), "%PDF")
  }
  refused(plot(fit, "pie"), "item_curves")
  refused(plot(fit, "roc"), "labels")
  refused(plot(fit, file = tempfile(fileext = ".doc")), "pdf")
})

test_that("an averaged fit takes fdr, and confint keeps its lopsided intervals", {
  fit <- quick(frame, 2, groups = group, selection = "averaged", fdr = 0.05)
  expect_identical(fit$dif$item, c("q1", "q2"))
  expect_equal(confint(fit, "shift"), as.matrix(fit$dif[c("shift_lower", "shift_upper")]),
    ignore_attr = TRUE
  )
  refused(quick(frame, 2, fdr = 0.05), "averaged")
})
