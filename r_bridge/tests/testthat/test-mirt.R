test_that("coef has mirt's shape and gives the model's probabilities", {
  fit <- by_group(slopes = TRUE)
  usual <- coef(fit, simplify = TRUE)
  expect_named(usual, c("a", "b"))
  expect_named(usual$b, c("items", "means", "cov"))
  expect_identical(dimnames(usual$b$items), list(names(frame), c("a1", "d", "g", "u")))
  expect_identical(usual$a$means, c(F1 = 0))
  expect_identical(usual$a$cov, matrix(1, dimnames = list("F1", "F1")))
  irt <- coef(fit, IRTpars = TRUE)$b$items
  expect_equal(usual$b$items[, "d"], -irt[, "a"] * irt[, "b"])
  expect_lt(max(abs(irt[, "b"] - difficulty - c(1.5, 1.5, rep(0, 6)))), 0.6)
  expect_equal(unname(coef(fit, printSE = TRUE)$a$se[, "a1"]), fit$items$slope_se)
  expect_identical(dimnames(mirt_scores(fit)), list(NULL, c("F1", "SE_F1")))
})

test_that("anova tests nested fits, under their names", {
  none <- by_group(dif_items = character(), reference_scale = 1)
  two <- by_group(dif_items = 3:4, reference_scale = 1)
  table <- anova(none, two)
  expect_identical(rownames(table), c("none", "two"))
  expect_equal(table$p, c(NA, pchisq(2 * (two$loglik - none$loglik), 2, lower.tail = FALSE)))
  expect_identical(anova(two), table[2, 1:5])
  refused(anova(none, quick(frame[-1, ])), "different data")
})

test_that("side_by_side matches items by name", {
  fit <- quick(frame, slopes = TRUE)
  theirs <- coef(fit)
  theirs$items <- theirs$items[8:1, ]
  theirs$items["q3", "d"] <- theirs$items["q3", "d"] + 0.25
  both <- side_by_side(fit, theirs)
  expect_equal(both$difference[both$parameter == "d"], c(0, 0, -0.25, rep(0, 5)))
  refused(side_by_side(fit, lm(q1 ~ q2, frame)$coefficients), "mirt model")
})

test_that("guessing floors reach the tables, coef and confint", {
  needs_python()
  answers <- simulate_test("B", 1500, n_items = 8, guessing = 0.2, link = "logit")$responses
  shared <- asymdif(answers, 1, link = "logit", guessing = "shared")
  expect_equal(unname(coef(shared)$items[, "g"]), shared$items$guessing)
  expect_equal(unname(confint(shared, "guessing")[, 1]), shared$items$guessing_lower)
  floors <- stats::setNames(1:8 / 40, names(answers))
  expect_equal(asymdif(answers, 1, guessing = rev(floors))$items$guessing, unname(floors))
})
