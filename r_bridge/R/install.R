install_asymdif <- function(source, envname = "r-asymdif", python = NULL) {
  requirement <- pip_requirement(source)
  target <- own_python(envname)
  if (!runs(target, "import pip")) prepare_environment(target, python)
  # pip would keep an installed asymdif that has the same version number.
  again <- if (runs(target, "import asymdif")) "--force-reinstall"
  install_step(target, paste("install", source), "-m", "pip", "install", again, requirement)
  install_step(target, "import asymdif after installing", "-c", "import asymdif._r.bridge")
  session$send <- NULL
  message(
    "Installed asymdif for ", target, ".",
    if (envname != own_environment) " Set RETICULATE_PYTHON to that path to use it.",
    if (reticulate::py_available()) " Restart R before the next fit."
  )
  invisible(target)
}

install_step <- function(python, what, ...) {
  if (run_python(python, c(...)) != 0) {
    fail("Could not ", what, "; the output above says why.", class = "asymdif_setup_error")
  }
}

# An attempt that failed leaves an environment with a Python and no pip.
prepare_environment <- function(target, python) {
  folder <- dirname(dirname(target))
  installed <- list.files(file.path(folder, c("lib", "Lib")), recursive = TRUE)
  if (file.exists(target) && length(installed)) {
    return(install_step(target, paste("add pip to", folder), "-m", "ensurepip"))
  }
  base <- base_python(python)
  if (file.exists(file.path(folder, "pyvenv.cfg"))) {
    # venv would keep these links to the Python of that attempt.
    unlink(list.files(dirname(target), "^python", full.names = TRUE), expand = FALSE)
  }
  install_step(
    base, "create the virtual environment (Debian needs python3-venv)", "-m", "venv", folder
  )
}

# A bare name is refused: it would fetch whatever a package index holds under that name.
pip_requirement <- function(source) {
  if (missing(source) || !is.character(source) || length(source) != 1 || is.na(source)) {
    refuse("source must be the path of asymdif's folder, wheel or sdist, or its git URL.")
  }
  if (file.exists(source)) {
    normalizePath(source, "/")
  } else if (grepl("^git\\+|^https?://.*\\.(whl|tar\\.gz|zip)$", source)) {
    source
  } else if (grepl("^(https?|ssh|file)://", source)) {
    paste0("git+", source)
  } else if (grepl("^git@[^:/]+:", source)) {
    paste0("git+ssh://", sub(":", "/", source, fixed = TRUE))
  } else {
    refuse(
      "'", source, "' is neither an existing path nor a URL. ",
      "Give asymdif's folder, wheel or git URL."
    )
  }
}

base_python <- function(python) {
  usual <- c(Sys.getenv("RETICULATE_PYTHON"), "python3", "python", "py", paste0("python3.", 20:11))
  candidates <- Sys.which(path.expand(if (is.null(python)) usual[nzchar(usual)] else python))
  is_recent <- function(path) runs(path, "import sys; assert sys.version_info >= (3, 11)")
  found <- Find(is_recent, candidates)
  if (is.null(found)) {
    fail(
      "Python 3.11 or later was not found. Install it, and give its path as `python`.",
      class = "asymdif_setup_error"
    )
  }
  # A version manager puts a shell script on the path; its libraries lie beside the real program.
  run_python(found, c("-c", "import sys; print(sys._base_executable)"), stdout = TRUE)
}
