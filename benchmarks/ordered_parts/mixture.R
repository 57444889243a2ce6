# One start of mirt's graded mixture on a CSV file. Prints version, CPU seconds, fit and convergence.
y <- read.csv(commandArgs(trailingOnly = TRUE)[1])
version <- as.character(getNamespaceVersion(loadNamespace("mirt")))
set.seed(1)
time <- system.time(fit <- suppressMessages(suppressWarnings(mirt::multipleGroup(
  y, 1,
  itemtype = "graded", dentype = "mixture-2", GenRandomPars = TRUE, verbose = FALSE
))))
seconds <- time[["user.self"]] + time[["sys.self"]]
cat(version, seconds, mirt::extract.mirt(fit, "BIC"), mirt::extract.mirt(fit, "converged"), "\n")
