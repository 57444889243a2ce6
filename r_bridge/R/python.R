# Raise it, here and in asymdif/_r/bridge.py, when one side can no longer read the other.
protocol <- 1L
own_environment <- "r-asymdif"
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
    send <- if (embed) tryCatch(suppressWarnings(embedded_python()), error = identity)
    session$send <- if (is.function(send)) send else separate_python(reason = send)
    session$embed <- embed
  }
  session$send
}

embedded_python <- function() {
  if (file.exists(own_python())) reticulate::use_python(own_python(), required = FALSE)
  bridge <- reticulate::import("asymdif._r.bridge")
  function(request) bridge$answer(request)
}

# For a Python without a shared library, or when reticulate is already bound to another one.
separate_python <- function(reason = NULL) {
  on_path <- Sys.which(c("python3", "python"))
  candidates <- c(Sys.getenv("RETICULATE_PYTHON"), if (!inside_rpy2()) own_python(), on_path)
  python <- Find(function(python) runs(python, "import asymdif._r"), unique(candidates))
  if (is.null(python)) {
    fail(
      "No Python with the package asymdif was found. Run install_asymdif(source) with its folder, ",
      "wheel or git URL, or set RETICULATE_PYTHON to a Python that has it.",
      if (!is.null(reason)) paste0("\nreticulate said: ", trimws(conditionMessage(reason))),
      class = "asymdif_setup_error"
    )
  }
  if (!is.null(reason)) message("reticulate could not load asymdif; running ", python, " instead.")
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

# There, merely loading reticulate makes Python abort when it exits.
inside_rpy2 <- function() identical(commandArgs()[1], "rpy2")

own_python <- function(envname = own_environment) reticulate::virtualenv_python(envname)

runs <- function(python, code) {
  file.exists(python) && run_python(python, c("-c", code), stdout = FALSE, stderr = FALSE) == 0
}

run_python <- function(python, arguments, ...) {
  # R puts the system's libraries first, where a Python of another build would find a libpython
  # that is not its own, and then fail to load ssl.
  library_path <- Sys.getenv("LD_LIBRARY_PATH")
  if (nzchar(library_path)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = library_path))
    own_libraries <- file.path(dirname(dirname(normalizePath(python))), "lib")
    Sys.setenv(LD_LIBRARY_PATH = paste(own_libraries, library_path, sep = ":"))
  }
  # -P keeps a file such as random.py in the working directory from being imported.
  suppressWarnings(system2(python, shQuote(c("-P", arguments)), ...))
}
