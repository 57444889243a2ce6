bootstrap <- function(fit, n_draws = 200, seed = 0, n_jobs = NULL, progress = NULL) {
  options <- list(n_draws = n_draws, seed = seed, n_jobs = n_jobs, progress = progress)
  call_python("bootstrap", list(check_fit(fit)), options)
}

class_count_test <- function(fit, n_draws = 99, seed = 0, n_jobs = NULL, progress = NULL) {
  options <- list(n_draws = n_draws, seed = seed, n_jobs = n_jobs, progress = progress)
  call_python("class_count_test", list(check_fit(fit)), options)
}

item_fit <- function(fit) call_python("item_fit", list(check_fit(fit)))

validate <- function(fit, labels) {
  call_python("validate", list(check_fit(fit), per_row_labels(labels)))
}

report <- function(fit, path, labels = NULL, title = NULL, cut_score = NULL, reference = NULL,
                   drop = NULL) {
  options <- list(
    labels = per_row_labels(labels), title = title, cut_score = cut_score, reference = reference,
    drop = picked(drop, check_fit(fit)$items$item, "drop", "items")
  )
  call_python("report", list(check_fit(fit), full_path(path)), options)
  invisible(path)
}

class_model <- function(fit, n_classes) call_python("model", list(check_fit(fit), n_classes))

relabel <- function(fit, order) call_python("relabel", list(check_fit(fit), order))

compare_fits <- function(...) {
  fits <- lapply(list(...), check_fit)
  call_python("compare", list(unname(fits), argument_names(substitute(list(...)))))
}

per_row_labels <- function(labels) {
  if (is_table(labels) && ncol(labels) == 1) as_table(labels)[[1]] else labels
}

print.asymdif_result <- function(x, ..., rows = 30) {
  for (name in names(x)) {
    value <- x[[name]]
    if (!length(value)) next
    cat("$", name, "\n", sep = "")
    print(utils::head(value, rows), ...)
    if (NROW(value) > rows) cat("... and", NROW(value) - rows, "more\n")
    cat("\n")
  }
  invisible(x)
}
