needs_python <- function() {
  if (Sys.getenv("ASYMDIF_REQUIRE_PYTHON") != "true") {
    skip_if_not(asymdif_available(), "the Python side is not installed")
  }
}

# Drawn in R, so that the truth owes nothing to the Python side. q1 and q2 are harder in group b.
set.seed(1)
group <- rep(c("a", "b"), c(700, 500))
ability <- rnorm(1200, 0.5 * (group == "b"))
difficulty <- seq(-1, 1, length.out = 8)
chance <- plogis(outer(ability, difficulty, "-") - outer(group == "b", c(1.5, 1.5, rep(0, 6))))
answers <- matrix(rbinom(9600, 1, chance), 1200, dimnames = list(NULL, paste0("q", 1:8)))
answers[sample(9600, 300)] <- NA
frame <- as.data.frame(answers)

quick <- function(data, n_classes = 1, ...) {
  needs_python()
  asymdif(data, n_classes, link = "logit", n_jobs = 1, ...)
}

by_group <- function(...) quick(frame, 2, groups = group, ...)

refused <- function(code, pattern) expect_error(code, pattern, class = "asymdif_input_error")

# Run code in a new R process, and give its value.
in_new_process <- function(code, ...) {
  files <- tempfile(c("input", "output"))
  saveRDS(list(code = substitute(code), data = list(...)), files[1])
  script <- "f <- commandArgs(TRUE); x <- readRDS(f[1]); saveRDS(eval(x$code, x$data), f[2])"
  rscript <- file.path(R.home("bin"), "Rscript")
  expect_equal(system2(rscript, shQuote(c("-e", script, files)), env = "R_TESTS="), 0)
  readRDS(files[2])
}
