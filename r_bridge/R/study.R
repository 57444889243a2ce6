study <- function(design = "A", n_respondents = NULL, proportion = NULL, methods = "default",
                  n_replications = 100, seed = 0, folder = NULL, n_jobs = NULL, progress = NULL,
                  ...) {
  # Only names make an empty list a dict.
  if (is.list(methods)) methods[lengths(methods) == 0] <- list(structure(list(), names = character()))
  options <- list(
    n_respondents = n_respondents, proportion = proportion, methods = as_options(methods),
    n_replications = n_replications, seed = seed, n_jobs = n_jobs, progress = progress,
    folder = if (!is.null(folder)) full_path(folder)
  )
  result <- call_python("study", list(as_options(design)), c(options, as_options(list(...))))
  structure(result, class = "asymdif_study")
}

# A matrix travels as its rows, and a named vector as a list, at any depth.
as_options <- function(x) {
  if (is.matrix(x)) {
    lapply(asplit(unname(x), 1), c)
  } else if (is.list(x) && !is.object(x)) {
    lapply(x, as_options)
  } else if (is.atomic(x)) {
    by_name(x)
  } else {
    x
  }
}

print.asymdif_study <- function(x, ...) {
  writeLines(x$summary)
  invisible(x)
}
