# An environment without pip, which sees the packages of the tests' Python if it is to have asymdif.
new_environment <- function(folder, with_asymdif) {
  python <- find_python()
  run_python(python, c("-m", "venv", "--without-pip", folder))
  if (with_asymdif) {
    packages <- function(python) {
      code <- "import sysconfig; print(sysconfig.get_path('purelib'))"
      run_python(python, c("-c", code), stdout = TRUE)
    }
    line <- sprintf("import site; site.addsitedir(%s)", deparse(packages(python)))
    writeLines(line, file.path(packages(own_python(folder)), "shared.pth"))
  }
  own_python(folder)
}

# Run code in a new R that works in `home`, and knows of no Python but those in there.
at_home <- function(home, code, ...) {
  uv <- file.path(home, "uv")
  writeLines(c("#!/bin/sh", 'echo called >"$0.log"', "exit 1"), uv)
  Sys.chmod(uv, "755")
  variables <- c(
    RETICULATE_PYTHON = NA, VIRTUAL_ENV = NA, PYTHONPATH = NA, R_SESSION_INITIALIZED = NA,
    RETICULATE_UV = uv, WORKON_HOME = home, PATH = "/usr/bin:/bin"
  )
  start <- bquote({
    setwd(.(home))
    library(asymdif)
    said <- utils::capture.output(value <- .(substitute(code)), type = "message")
    list(value = value, said = said, python = if (reticulate::py_available()) reticulate::py_exe())
  })
  with_variables(variables, do.call(in_new_process, list(start, ...)))
}

new_home <- function() {
  needs_python()
  skip_on_os("windows")
  home <- tempfile()
  dir.create(home)
  normalizePath(home)
}

test_that("without an environment, nothing is started or downloaded", {
  home <- new_home()
  seen <- at_home(home, asymdif_available())
  expect_identical(seen, list(value = FALSE, said = character(), python = NULL))
  expect_identical(list.files(home), "uv")
})

test_that("the working folder's environment and modules do not displace ours", {
  home <- new_home()
  ours <- new_environment(file.path(home, "r-asymdif"), with_asymdif = TRUE)
  new_environment(file.path(home, ".venv"), with_asymdif = FALSE)
  # The last two are not imported until a report is written.
  for (module in c("random", "json", "jinja2", "matplotlib")) {
    writeLines("raise SystemError('imported')", file.path(home, paste0(module, ".py")))
  }
  writeLines("answer = 42", file.path(home, "mine.py"))
  seen <- at_home(home, {
    report(fit, "report.html")
    reticulate::import("mine")$answer
  }, fit = quick(frame))
  expect_identical(seen, list(value = 42L, said = character(), python = ours))
  expect_identical(file.exists(file.path(home, c("report.html", "uv.log"))), c(TRUE, FALSE))
})

test_that("a Python that the user asked for comes first, and keeps reticulate even without asymdif", {
  home <- new_home()
  ours <- new_environment(file.path(home, "r-asymdif"), with_asymdif = TRUE)
  for (with_asymdif in c(TRUE, FALSE)) {
    asked <- new_environment(file.path(home, with_asymdif), with_asymdif)
    seen <- at_home(home, {
      reticulate::use_python(asked, required = TRUE)
      asymdif_available()
    }, asked = asked)
    expect_true(seen$value)
    expect_identical(seen$python, if (with_asymdif) asked)
    expect_identical(any(grepl(ours, seen$said, fixed = TRUE)), !with_asymdif)
  }
})
