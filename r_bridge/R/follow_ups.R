item_tests <- function(fit) call_python("item_tests", list(check_fit(fit)))

group_tests <- function(fit, labels, reference = NULL, purify = FALSE) {
  options <- list(labels = per_row_labels(labels), reference = reference, purify = purify)
  call_python("group_tests", list(check_fit(fit)), options)
}

relate <- function(fit, outcome) {
  outcome <- per_row_labels(outcome)
  if (!is.atomic(outcome) || is_table(outcome) || length(outcome) < 2) {
    refuse("outcome must be a vector with one value per row, such as data$grade.")
  }
  # In a table, a factor stays a category even if its levels look like numbers.
  call_python("relate", list(check_fit(fit), data.frame(outcome = unname(outcome))))
}

plausible_values <- function(fit, n = 5, seed = 0) {
  call_python("plausible_values", list(check_fit(fit)), list(n = n, seed = seed))
}

person_fit <- function(fit) call_python("person_fit", list(check_fit(fit)))
