asymdif <- function(data, n_classes = 1:3, items = NULL, missing = NULL, counts = NULL,
                    weights = NULL, groups = NULL, link = "cll", trait = NULL, slopes = FALSE,
                    reference_scale = "auto", anchors = NULL, dif_items = NULL, direction = "any",
                    selection = NULL, penalties = NULL, n_starts = NULL, seed = 0, n_jobs = NULL,
                    progress = NULL, guessing = FALSE) {
  table <- as_table(data)
  by_row <- list(counts = counts, weights = weights, groups = groups)
  by_row <- Map(per_row, by_row, list(table), names(by_row))
  items <- item_columns(items, data, table)
  taken <- unlist(Filter(function(value) length(value) == 1, by_row))
  item_names <- if (is.null(items)) names(table)[!names(table) %in% taken] else items
  call_python("fit", list(table), c(by_row, list(
    n_classes = n_classes, items = items, missing = missing, link = link, trait = trait,
    slopes = slopes, reference_scale = reference_scale,
    anchors = picked(anchors, item_names, "anchors", "items"),
    dif_items = picked(dif_items, item_names, "dif_items", "items"),
    direction = direction, selection = selection, penalties = penalties, n_starts = n_starts,
    seed = seed, n_jobs = n_jobs, progress = progress, guessing = by_name(guessing)
  )))
}

# Only a list keeps its names on the way to Python.
by_name <- function(values) if (is.null(names(values))) values else as.list(values)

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
  call_python("simulate", list(design, n_respondents), options)
}

save_fit <- function(fit, path) {
  call_python("save", list(check_fit(fit), full_path(path)))
  invisible(path)
}

load_fit <- function(path) call_python("load", list(full_path(path)))
