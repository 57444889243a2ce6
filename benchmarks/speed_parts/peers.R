# Time R's packages on a CSV file of answers. Prints job, program, seconds and log-likelihood.
arguments <- commandArgs(trailingOnly = TRUE)
y <- as.matrix(read.csv(arguments[1]))

timed <- function(job, program, work, loglik, repeats = 3) {
  best <- Inf
  for (round in seq_len(repeats)) {
    start <- Sys.time()
    fit <- suppressMessages(suppressWarnings(work()))
    best <- min(best, as.numeric(Sys.time() - start, units = "secs"))
  }
  cat(job, program, best, format(loglik(fit), digits = 12), sep = "\t")
  cat("\n")
}

installed <- function(package) {
  found <- requireNamespace(package, quietly = TRUE)
  if (!found) message("  R's ", package, " is not installed")
  found
}

if (installed("psychotools")) {
  for (errors in c(FALSE, TRUE)) {
    timed(
      "Rasch", paste0("psychotools, conditional likelihood", if (errors) " with SEs"),
      function() psychotools::raschmodel(y, hessian = errors), function(fit) fit$loglik,
      repeats = 20
    )
  }
}

if (installed("mirt")) {
  name <- paste("R mirt", packageVersion("mirt"))
  loglik <- function(fit) mirt::extract.mirt(fit, "logLik")
  timed("2PL", name, function() mirt::mirt(y, 1, "2PL", verbose = FALSE), loglik)
  timed("Rasch", name, function() mirt::mirt(y, 1, "Rasch", verbose = FALSE), loglik)
  if (as.logical(arguments[2])) {
    set.seed(1)
    mixture <- function() {
      mirt::multipleGroup(
        y, 1,
        itemtype = "Rasch", dentype = "mixture-2", GenRandomPars = TRUE, verbose = FALSE
      )
    }
    timed("mixture", paste0(name, ", one start, Rasch"), mixture, loglik, repeats = 1)
  }
}
