own_environment <- "r-asymdif"

# The first Python that has asymdif.
find_python <- function(choices = python_choices()) {
  python <- Find(function(python) runs(python, "import asymdif._r"), unique(unlist(choices)))
  if (is.null(python)) {
    fail(
      "No Python with the package asymdif was found. Run install_asymdif(source) with its folder, ",
      "wheel or git URL, or set RETICULATE_PYTHON to a Python that has it.",
      class = "asymdif_setup_error"
    )
  }
  python
}

# The Python that the user asked for, if any, and then the others from the likeliest down.
python_choices <- function() {
  requested <- Sys.getenv("RETICULATE_PYTHON")
  others <- Sys.which(c("python3", "python"))
  if (!inside_rpy2()) {
    config <- if (!nzchar(requested)) reticulates_choice()
    if (any(grepl("^(RETICULATE_PYTHON_ENV|use_python(\\(\\))? function)", config$forced))) {
      requested <- config$python
    }
    others <- c(own_python(), config$python, own_python("r-reticulate"), others)
  }
  absolute <- function(paths) vapply(paths[nzchar(paths)], program_in, "", USE.NAMES = FALSE)
  list(requested = absolute(requested), others = absolute(others))
}

# Left alone, reticulate's search ends in a download. A fallback that is absent ends it earlier.
reticulates_choice <- function() {
  variables <- c(RETICULATE_PYTHON = NA, RETICULATE_USE_MANAGED_VENV = "no")
  if (!nzchar(Sys.getenv("RETICULATE_PYTHON_FALLBACK"))) {
    variables["RETICULATE_PYTHON_FALLBACK"] <- tempfile()
  }
  tryCatch(
    with_variables(variables, suppressWarnings(reticulate::py_discover_config())),
    error = function(error) NULL
  )
}

# reticulate also takes the folder of a Python. Following a link would leave its environment.
program_in <- function(path) {
  inside <- file.path(path, c("python", "python3", "python.exe", "bin/python", "Scripts/python.exe"))
  full_path(c(inside[utils::file_test("-f", inside)], path)[1])
}

# NA unsets a variable.
with_variables <- function(variables, code) {
  set <- function(values) {
    Sys.unsetenv(names(values))
    if (!all(is.na(values))) do.call(Sys.setenv, as.list(values[!is.na(values)]))
  }
  previous <- Sys.getenv(names(variables), NA, names = TRUE)
  on.exit(set(previous))
  set(variables)
  code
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
