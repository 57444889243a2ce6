library(testthat)
library(asymdif)

test_check("asymdif")
