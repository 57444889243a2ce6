test_that("a separate process gives what the embedded Python gives", {
  expected <- by_group()
  previous <- options(asymdif.embed = FALSE)
  on.exit(options(previous))
  expect_identical(by_group(), expected)
  refused(quick(frame, 2.5), "whole number")
})

test_that("without the Python side, a fit can still be read, and the error says what to do", {
  fit <- by_group()
  seen <- in_new_process(
    {
      Sys.setenv(RETICULATE_PYTHON = tempfile(), WORKON_HOME = tempfile(), PATH = tempfile())
      library(asymdif)
      seen <- list(
        coef = coef(fit), confint = confint(fit), available = asymdif_available(),
        error = tryCatch(item_fit(fit), asymdif_setup_error = conditionMessage)
      )
      Sys.setenv(PATH = path) # R tidies up with rm
      seen
    },
    fit = fit, path = Sys.getenv("PATH")
  )
  expect_identical(seen[1:3], list(coef = coef(fit), confint = confint(fit), available = FALSE))
  expect_match(seen$error, "install_asymdif")
})

test_that("an install can be repeated after its environment was left without pip", {
  needs_python()
  skip_on_os("windows")
  folder <- tempfile()
  python <- find_python()
  run_python(python, c("-m", "venv", "--without-pip", folder))
  # As if that attempt had used a Python that cannot make environments.
  unlink(own_python(folder))
  file.symlink(Sys.which("false"), own_python(folder))
  writeLines("mine", file.path(folder, "notes.txt"))
  expect_error(
    install_asymdif(file.path(folder, "notes.txt"), folder, python), "Could not install",
    class = "asymdif_setup_error"
  )
  expect_true(runs(own_python(folder), "import pip"))
  expect_identical(readLines(file.path(folder, "notes.txt")), "mine")
})

test_that("a source is a path or a URL, never a bare name", {
  expect_identical(pip_requirement(tempdir()), normalizePath(tempdir(), "/"))
  expect_identical(pip_requirement("git+file:///src/asymdif"), "git+file:///src/asymdif")
  expect_identical(pip_requirement("https://example.org/a.git"), "git+https://example.org/a.git")
  expect_identical(pip_requirement("https://example.org/a.whl"), "https://example.org/a.whl")
  expect_identical(pip_requirement("git@example.org:a/b.git"), "git+ssh://git@example.org/a/b.git")
  refused(install_asymdif("asymdif"), "neither")
  refused(install_asymdif(), "source must")
  expect_error(
    install_asymdif(tempdir(), envname = tempfile(), python = tempfile()), "3.11",
    class = "asymdif_setup_error"
  )
})
