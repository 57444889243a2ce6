audit <- function(data, n_classes = 1:3, items = NULL, missing = NULL, counts = NULL,
                  weights = NULL, groups = NULL, anchors = NULL, testlets = NULL,
                  item_type = "binary", reverse = NULL, covariates = NULL,
                  ability_covariates = NULL, clusters = NULL, strata = NULL, fixed = NULL,
                  seed = 0, n_jobs = NULL, progress = NULL, fdr = NULL, scales = NULL,
                  extra_traits = "auto", replicate_weights = NULL, replication = NULL,
                  against = NULL) {
  estimate("audit", data, mget(names(formals())[-1]))
}

asymdif <- function(data, n_classes = 1:3, items = NULL, missing = NULL, counts = NULL,
                    weights = NULL, groups = NULL, link = "cll", trait = NULL, slopes = FALSE,
                    reference_scale = "auto", anchors = NULL, dif_items = NULL, direction = "any",
                    selection = NULL, penalties = NULL, n_starts = NULL, seed = 0, n_jobs = NULL,
                    progress = NULL, guessing = FALSE, testlets = NULL, item_type = "binary",
                    reverse = NULL, dif_type = "shift", covariates = NULL,
                    ability_covariates = NULL, clusters = NULL, strata = NULL, fixed = NULL,
                    fdr = NULL, scales = NULL, extra_traits = 0, ceiling = FALSE,
                    replicate_weights = NULL, replication = NULL) {
  # Partial-credit items take the logit, unless a link is stated.
  if (base::missing(link)) link <- NULL
  estimate("fit", data, mget(names(formals())[-1]))
}

# The options that R spells in its own way, by their forms in asymdif/_options.py.
forms <- list(
  column = c("groups", "counts", "weights", "clusters", "strata"),
  columns = c("covariates", "ability_covariates", "against"),
  column_range = c("replicate_weights"),
  items = c("reverse", "anchors", "dif_items"),
  item_sets = c("testlets", "scales"),
  asymptote = c("guessing", "ceiling")
)

# Python knows no positions, so the arguments that pick columns or items are sent as names.
estimate <- function(call, data, options) {
  table <- as_table(data)
  spelled <- function(form, spell, ...) {
    own <- options[names(options) %in% forms[[form]]]
    Map(function(value, argument) spell(value, ..., argument = argument), own, names(own))
  }
  by_row <- spelled("column", per_row, table)
  items <- item_columns(options$items, data, table)
  covariates <- spelled("columns", covariate_columns, table)
  taken <- c(
    unlist(Filter(function(value) length(value) == 1, by_row)),
    unlist(lapply(covariates, function(each) if (is_table(each)) names(each) else each))
  )
  crossed <- if (is.character(covariates$against)) setdiff(covariates$against, names(table))
  taken <- c(taken, trimws(unlist(strsplit(as.character(crossed), ":", fixed = TRUE))))
  ranges <- spelled("column_range", column_range, table, taken)
  taken <- c(taken, unlist(Filter(is.character, ranges)))
  item_names <- if (is.null(items)) names(table)[!names(table) %in% taken] else items
  named <- c(
    list(items = items), by_row, covariates, ranges, spelled("asymptote", by_name),
    spelled("items", picked, item_names, among = "items"),
    spelled("item_sets", item_sets, item_names)
  )
  options[names(named)] <- named
  call_python(call, list(table), options)
}

covariate_columns <- function(chosen, table, argument) {
  if (is_table(chosen)) as_table(chosen) else picked(chosen, names(table), argument, "columns")
}

# Spelled out here, since positions among the items pass over these columns.
column_range <- function(chosen, table, taken, argument) {
  chosen <- covariate_columns(chosen, table, argument)
  if (is.data.frame(chosen)) {
    own <- all(names(chosen) %in% names(table)) && identical(c(chosen), c(table[names(chosen)]))
    if (own) I(names(chosen)) else chosen
  } else if (length(chosen)) {
    columns <- list(I(names(table)), chosen, argument, I(as.character(taken)))
    I(as.character(unlist(call_python("pick_columns", columns))))
  }
}

item_sets <- function(sets, item_names, argument) {
  if (!length(sets)) {
    return(NULL)
  }
  labels <- names(sets)
  is_named <- !is.null(labels) && !anyNA(labels) && all(nzchar(labels)) && !anyDuplicated(labels)
  if (!is.list(sets) || is.data.frame(sets) || !is_named) {
    noun <- sub("s$", "", argument)
    refuse(
      argument, " must be a list with a different name for each ", noun, ", such as ",
      "list(sea = 1:5, sky = c(\"q6\", \"q7\")). From a table, use split(x$item, x$", noun, ")."
    )
  }
  lapply(sets, picked, item_names, argument, "items")
}

# Only a list keeps its names on the way to Python.
by_name <- function(values, ...) if (is.null(names(values))) values else as.list(values)

# A matrix inside a data frame is one column of `data`, and stands for all of its own.
item_columns <- function(items, data, table) {
  if (is.null(items) || !is.data.frame(data)) {
    return(picked(items, names(table), "items", "columns"))
  }
  spread <- lapply(picked(items, names(data), "items", "columns"), function(name) {
    column <- .subset2(data, name)
    if (is_table(column)) names(columns_of(column, paste0(name, "."))) else name
  })
  I(as.character(unlist(spread)))
}

simulate_test <- function(design = "A", n_respondents = 1000, ...) {
  options <- lapply(list(...), function(x) if (is.matrix(x)) lapply(asplit(unname(x), 1), c) else x)
  named <- names(options) %in% c("covariates", "ability_covariates")
  options[named] <- lapply(options[named], by_name)
  call_python("simulate", list(design, n_respondents), options)
}

save_fit <- function(fit, path) {
  call_python("save", list(check_fit(fit), full_path(path)))
  invisible(path)
}

load_fit <- function(path) call_python("load", list(full_path(path)))
