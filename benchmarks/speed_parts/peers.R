# Time R's packages on one job: Rscript peers.R JOB ANSWERS.csv TESTLET_SIZE
# Prints program, seconds and log-likelihood.
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]
y <- as.matrix(read.csv(arguments[2]))
testlet <- (seq_len(ncol(y)) - 1) %/% as.integer(arguments[3]) + 1

# The best of up to twenty runs, of which none starts after two seconds.
timed <- function(program, work, loglik) {
  seconds <- c()
  while (sum(seconds) < 2 && length(seconds) < 20) {
    set.seed(1)
    start <- Sys.time()
    fit <- suppressMessages(suppressWarnings(work()))
    seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(program, min(seconds), format(loglik(fit), digits = 12), sep = "\t")
  cat("\n")
}

installed <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  if (!found) message("  R's ", package, " is not installed")
  found
}

# A bifactor model in which an item has one slope for both factors, whose variances are then free.
testlet_model <- function() {
  ties <- sprintf("(%d, a1, a%d)", seq_len(ncol(y)), testlet + 1)
  variances <- sprintf("S%d*S%d", unique(testlet), unique(testlet))
  model <- sprintf(
    "G = 1-%d\nCONSTRAIN = %s\nCOV = %s", ncol(y), toString(ties), toString(variances)
  )
  mirt::bfactor(y, testlet, mirt::mirt.model(model), verbose = FALSE)
}

mixture <- function() {
  mirt::multipleGroup(
    y, 1,
    itemtype = "Rasch", dentype = "mixture-2", GenRandomPars = TRUE, verbose = FALSE
  )
}

if (job == "Rasch" && installed("psychotools")) {
  timed(
    "psychotools, conditional likelihood",
    function() psychotools::raschmodel(y, hessian = FALSE), function(fit) fit$loglik
  )
}

if (installed("mirt")) {
  timed(
    paste0("R mirt ", packageVersion("mirt"), if (job == "mixture") ", one start, Rasch"),
    switch(job,
      testlet = testlet_model,
      mixture = mixture,
      function() mirt::mirt(y, 1, job, verbose = FALSE)
    ),
    function(fit) mirt::extract.mirt(fit, "logLik")
  )
}
