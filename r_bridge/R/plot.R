plot.asymdif <- function(x, type = NULL, items = NULL, labels = NULL, file = NULL, ...) {
  if (is.null(type)) {
    type <- if (nrow(x$dif)) "shifts" else "item_curves"
    if (any(x$variable_tests$flagged)) type <- "variable_effects"
  }
  options <- list(
    items = picked(items, x$items$item, "items", "items"), labels = per_row_labels(labels), ...
  )
  if (!is.null(file)) {
    call_python("plot", list(x, type, full_path(file)), options)
    return(invisible(x))
  }
  image <- png::readPNG(call_python("plot", list(x, type, NULL), options), native = TRUE)
  previous <- graphics::par(mar = rep(0, 4))
  on.exit(graphics::par(previous))
  graphics::plot.new()
  graphics::plot.window(c(0, ncol(image)), c(0, nrow(image)), asp = 1, xaxs = "i", yaxs = "i")
  graphics::rasterImage(image, 0, 0, ncol(image), nrow(image))
  invisible(x)
}
