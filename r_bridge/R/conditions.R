fail <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "asymdif_error")))
}

refuse <- function(...) fail(..., class = "asymdif_input_error")

check_fit <- function(fit) {
  if (!inherits(fit, "asymdif")) {
    refuse("Give a result of asymdif() or audit(); got an object of class '", class(fit)[1], "'.")
  }
  fit
}

# A method must accept `...`, where a misspelt option would otherwise vanish.
check_no_more <- function(...) {
  if (...length()) {
    refuse("Unused argument: ", toString(argument_names(substitute(list(...)))), ".")
  }
}

# The names given in a call to list(), or else the expressions, as anova() shows them.
argument_names <- function(call) {
  expressions <- as.list(call)[-1]
  shown <- vapply(seq_along(expressions), function(i) {
    if (is.language(expressions[[i]])) deparse1(expressions[[i]]) else paste("argument", i)
  }, "")
  given <- names(expressions)
  make.unique(if (is.null(given)) shown else ifelse(nzchar(given), given, shown))
}

full_path <- function(path) {
  if (!is.character(path) || length(path) != 1 || is.na(path) || !nzchar(path)) {
    refuse("The path must be one string.")
  }
  file.path(normalizePath(dirname(path), "/", mustWork = FALSE), basename(path))
}
