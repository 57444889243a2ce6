# Raise it, here and in asymdif/_r/bridge.py, when one side can no longer read the other.
protocol <- 1L
session <- new.env()

# Run one call in Python. Options that are NULL are left to Python's defaults.
call_python <- function(call, arguments = list(), options = list()) {
  request <- list(
    protocol = protocol,
    call = call,
    arguments = lapply(arguments, encode),
    options = encode(Filter(Negate(is.null), options))
  )
  request <- as.character(jsonlite::toJSON(request, auto_unbox = TRUE, null = "null"))
  reply <- unserialize(connection()(charToRaw(enc2utf8(request))))
  for (message in reply$warnings) warning(warningCondition(message, class = "asymdif_warning"))
  if (!is.null(reply$error)) {
    fail(reply$error, class = if (reply$input) "asymdif_input_error" else "asymdif_python_error")
  }
  reply$value
}

asymdif_available <- function() {
  tryCatch(is.character(call_python("version")), asymdif_error = function(error) FALSE)
}

# A function from a request's bytes to the reply's bytes.
connection <- function() {
  embed <- isTRUE(getOption("asymdif.embed", !inside_rpy2()))
  if (is.null(session$send) || !identical(session$embed, embed)) {
    session$send <- if (embed) embedded_or_separate() else separate_python(find_python())
    session$embed <- embed
  }
  session$send
}

embedded_or_separate <- function() {
  attempt <- function(python) tryCatch(suppressWarnings(embedded_python(python)), error = identity)
  running <- reticulate::py_available()
  send <- if (running) attempt(NULL)
  if (is.function(send)) return(send)
  choices <- python_choices()
  python <- find_python(choices)
  # reticulate binds once per session, so a Python that the user asked for keeps that place.
  if (!running && all(choices$requested == python)) send <- attempt(python)
  if (is.function(send)) return(send)
  message("reticulate could not load asymdif; running ", python, " instead.")
  separate_python(python)
}

embedded_python <- function(python) {
  force(python)
  # reticulate imports from the working directory first, where a random.py would hide Python's.
  empty <- tempfile()
  dir.create(empty)
  previous <- setwd(empty)
  on.exit(setwd(previous))
  # Its check of required packages would run uv.
  variables <- c(RETICULATE_PYTHON = python, RETICULATE_CHECK_REQUIRED_PACKAGES = "false")
  bridge <- with_variables(variables, reticulate::import("asymdif._r.bridge"))
  function(request) bridge$answer(request)
}

# For a Python without a shared library, or when reticulate is already bound to another one.
separate_python <- function(python) {
  force(python)
  function(request) {
    files <- tempfile(c("request", "reply"))
    on.exit(unlink(files))
    writeBin(request, files[1])
    status <- run_python(python, c("-m", "asymdif._r", files))
    if (status != 0) {
      fail(python, " stopped with status ", status, ".", class = "asymdif_python_error")
    }
    readBin(files[2], "raw", file.size(files[2]))
  }
}
