print.asymdif <- function(x, ...) {
  if (!is.null(x$verdict) && !is.null(x$overview)) {
    writeLines(x$overview)
    return(invisible(x))
  }
  data <- sprintf("asymdif: %.0f respondents, %d items; %s", nobs(x), nrow(x$items), x$description)
  lines <- c(
    if (is.null(x$verdict)) c(data, x$finding) else c(x$finding, x$grounds, data),
    if (nrow(x$dif)) paste("Shifted items:", toString(unique(x$dif$item), width = 400)),
    sprintf("Log-likelihood %.2f with %d parameters, BIC %.1f", x$loglik, x$n_parameters, x$bic),
    sprintf("Warning: %s", x$warnings)
  )
  writeLines(strwrap(lines, exdent = 2))
  invisible(x)
}

summary.asymdif <- function(object, ...) {
  wanted <- c(
    "models", "classes", "dif", "warnings", "verdict", "baselines", "screening", "review",
    "variable_tests"
  )
  # A fit that an earlier release saved has only the first four.
  parts <- unclass(object)[intersect(wanted, names(object))]
  structure(c(parts, text = object$summary), class = "summary.asymdif")
}

print.summary.asymdif <- function(x, ...) {
  writeLines(x$text)
  invisible(x)
}

logLik.asymdif <- function(object, ...) {
  structure(object$loglik, df = object$n_parameters, nobs = object$n_respondents, class = "logLik")
}

nobs.asymdif <- function(object, ...) object$n_respondents

predict.asymdif <- function(object, newdata = NULL, groups = NULL, ...) {
  check_no_more(...)
  if (is.null(newdata)) {
    if (!is.null(groups)) refuse("groups labels the rows of newdata. Give newdata too.")
    return(object$persons)
  }
  table <- as_table(newdata, "newdata")
  call_python("predict", list(object, table), list(groups = per_row(groups, table, "groups")))
}

# Text is either equal or not, so only the numbers can be compared within a tolerance.
all.equal.asymdif <- function(target, current, ...) {
  if (!inherits(current, "asymdif")) {
    return("current is not a result of asymdif()")
  }
  compared <- function(fit) unclass(fit)[setdiff(names(fit), c("json", "summary", "overview"))]
  all.equal(compared(target), compared(current), ...)
}
