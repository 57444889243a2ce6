is_table <- function(x) is.data.frame(x) || is.matrix(x)

# A plain data frame of plain columns. A matrix `a` inside a data frame gives the columns a.x, a.y.
as_table <- function(data, argument = "data") {
  if (!is_table(data)) {
    refuse(
      argument, " must be a data frame, tibble or matrix with a row per respondent; ",
      "got an object of class '", class(data)[1], "'."
    )
  }
  row_names <- if (is.data.frame(data)) .row_names_info(data, 0L) else rownames(data)
  if (is.null(row_names)) row_names <- .set_row_names(nrow(data))
  structure(
    columns_of(data),
    class = "data.frame", row.names = row_names, asymdif_attrs = attr(data, "asymdif_attrs")
  )
}

columns_of <- function(table, prefix = "") {
  names <- colnames(table)
  if (is.null(names)) names <- sprintf("V%d", seq_len(ncol(table)))
  names <- sprintf("%s%s", prefix, names)
  plain <- unclass(table)
  parts <- lapply(seq_along(names), function(j) {
    column <- if (is.matrix(table)) plain[, j] else plain[[j]]
    if (is_table(column)) {
      columns_of(column, paste0(names[j], "."))
    } else {
      stats::setNames(list(column), names[j])
    }
  })
  c(list(), unlist(parts, recursive = FALSE))
}

# Names, positions, negative positions or a logical mask, as the names that they pick.
picked <- function(chosen, names, argument, among) {
  if (is.null(chosen)) {
    return(NULL)
  }
  if (!is.atomic(chosen) || anyNA(chosen)) {
    refuse(argument, " must be a vector of names or positions, without NA.")
  }
  if (!is.numeric(chosen) && !is.logical(chosen)) {
    return(I(as.character(chosen)))
  }
  if (is.logical(chosen) && !length(chosen) %in% c(0, length(names))) {
    refuse(argument, " needs a TRUE or FALSE for each of the ", length(names), " ", among, ".")
  }
  if (is.numeric(chosen) &&
    !(all(chosen %in% seq_along(names)) || all(-chosen %in% seq_along(names)))) {
    refuse(
      argument, " must hold positions from 1 to ", length(names), " among the ", among,
      ", or their names; got ", toString(chosen, width = 60), "."
    )
  }
  I(names[chosen])
}

# A column's name or position as its name; one value per row as it is.
per_row <- function(value, table, argument) {
  is_name <- is.character(value) && isTRUE(value %in% names(table))
  if (is_table(value) && ncol(value) == 1) {
    I(as_table(value)[[1]])
  } else if (length(value) != 1 || is_name) {
    value
  } else if (nrow(table) == 1) {
    I(value)
  } else if (is.numeric(value) && isTRUE(value > 0)) {
    unclass(picked(value, names(table), argument, "columns"))
  } else {
    value
  }
}
