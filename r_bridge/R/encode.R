# Arguments travel as JSON, with numbers as their exact bytes. reticulate's own conversion would
# turn a logical NA into TRUE, and cannot exchange tables with every NumPy and pandas.
# asymdif/_r/requests.py reads what is written here.

encode <- function(x) {
  if (is.null(x)) {
    NULL
  } else if (inherits(x, "asymdif")) {
    list(kind = "fit", json = x$json)
  } else if (is_table(x)) {
    encode_table(as_table(x))
  } else if (is.list(x)) {
    names <- if (!is.null(names(x))) as.list(as_utf8(names(x)))
    list(kind = "list", names = names, elements = lapply(unname(x), encode))
  } else if (is.atomic(x)) {
    c(encode_column(x), scalar = length(x) == 1 && !inherits(x, "AsIs"))
  } else {
    refuse("An argument of class '", class(x)[1], "' cannot be used. Give numbers or text.")
  }
}

encode_table <- function(table) {
  list(
    kind = "table",
    names = as.list(as_utf8(as.character(names(table)))),
    columns = lapply(unname(as.list(table)), encode_column),
    attrs = attr(table, "asymdif_attrs"),
    row_names = if (.row_names_info(table) > 0) encode_column(attr(table, "row.names"))
  )
}

encode_column <- function(x) {
  if (!is.logical(x) && (!is.numeric(x) || inherits(x, "integer64"))) {
    text <- as_utf8(as.character(x))
    # The first level is a covariate's reference, so it must not depend on the order of the rows.
    levels <- if (is.factor(x)) as_utf8(levels(x)) else sort(unique(text), method = "radix")
    levels <- unique(levels[!is.na(levels)])
    kind <- if (is.ordered(x)) "ordered" else "text"
    return(list(kind = kind, data = as_base64(match(text, levels)), levels = as.list(levels)))
  }
  values <- as.vector(unclass(x))
  values[is.na(x)] <- NA # a labelled vector may declare some of its codes missing
  list(kind = typeof(values), data = as_base64(values))
}

as_base64 <- function(numbers) jsonlite::base64_enc(writeBin(numbers, raw(), endian = "little"))

as_utf8 <- function(text) {
  # In the C locale, text from a UTF-8 file has no declared encoding, and enc2utf8 would garble it.
  if (!l10n_info()$`UTF-8` && !l10n_info()$`Latin-1`) {
    undeclared <- Encoding(text) == "unknown" & validUTF8(text)
    if (any(undeclared)) Encoding(text[undeclared]) <- "UTF-8"
  }
  iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")
}
