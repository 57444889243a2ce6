test_that("the exam's two versions are found without being told", {
  needs_python()
  skip_if_not_installed("psychotools")
  data("MathExam14W", package = "psychotools", envir = environment())
  fit <- asymdif(MathExam14W$solved, 1:2, n_jobs = 1)
  expect_identical(fit$n_classes, 2L)
  expect_true(all(c("quad", "payflow", "planning") %in% fit$dif$item))

  found <- validate(fit, MathExam14W$group)
  second <- MathExam14W$group == "2"
  pairs <- sum(second) * sum(!second)
  auc <- wilcox.test(fit$persons$p_1[second], fit$persons$p_1[!second])$statistic[[1]] / pairs
  expect_equal(found$auc, max(auc, 1 - auc))
  expect_gt(found$auc, 0.65)
  counted <- table(label = MathExam14W$group, latent_class = fit$persons$latent_class)
  expect_identical(found$confusion, unclass(counted))

  expect_equal(class_model(fit, 1)$bic, fit$models$bic[1])
  expect_equal(relabel(fit, c(1, 0))$dif$shift, -fit$dif$shift)
})
