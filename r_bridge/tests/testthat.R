library(testthat)
library(asymdif)

# No source of packages in CI has both mirt and psychotools, so each run leaves one file out.
test_check("asymdif", filter = Sys.getenv("ASYMDIF_LEFT_OUT", "^$"), invert = TRUE)
