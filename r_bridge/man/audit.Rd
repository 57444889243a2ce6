\name{audit}
\alias{audit}
\title{Ask Whether a Test Is Fair}
\description{
Screens the answers, chooses a model for them, and reports DIF only if a latent class explains them
better than every rival: richer item curves, skewed ability, guessing, response styles, testlets or a second skill.
}
\usage{
audit(data, n_classes = 1:3, items = NULL, missing = NULL, counts = NULL,
      weights = NULL, groups = NULL, anchors = NULL, testlets = NULL,
      item_type = "binary", reverse = NULL, covariates = NULL,
      ability_covariates = NULL, clusters = NULL, strata = NULL, fixed = NULL,
      seed = 0, n_jobs = NULL, progress = NULL, fdr = NULL, scales = NULL,
      extra_traits = "auto", replicate_weights = NULL, replication = NULL,
      against = NULL)
}
\arguments{
\item{data, items, missing, counts, weights, groups, item_type, reverse, covariates,
ability_covariates, clusters, strata, replicate_weights, replication, fixed,
scales}{The answers and their columns, as in
  \code{\link{asymdif}}.}
\item{against}{Observed columns to test every item against: labels, ordered factors, numbers, or
  \code{"a:b"} for an intersection. Give their names or positions, or a data frame with the same rows.}
\item{n_classes}{The class counts to consider. With \code{against}, 1 looks for no hidden class.}
\item{anchors}{Items held free of DIF. Positions count from 1 among the items.}
\item{testlets}{A named list of the items that share a passage, each by names or by positions among
  the items. The audit also looks for testlets that are not declared.}
\item{extra_traits}{How many traits the test measures beyond those declared: 0, 1, 2, or
  \code{"auto"} to let the audit decide.}
\item{seed, n_jobs, progress}{As in \code{\link{asymdif}}.}
\item{fdr}{If given, a model whose DIF stands is averaged over all sets of DIF items, and its items
  stay flagged only at this false discovery rate. It is also the rate for \code{against}, which is
  otherwise 0.05.}
}
\value{
A fit like that of \code{\link{asymdif}}, with the same methods, in which:
\item{verdict}{is \code{"dif"}, \code{"no-dif"} or \code{"inconclusive"}. \code{dif} has rows only
  for the first.}
\item{finding, grounds}{are the verdict in words, and the sentences that support it.}
\item{review}{has a row per item: its status, who it is harder for, and what it costs them.}
\item{variable_tests}{has a row per item and variable of \code{against}.}
\item{baselines}{has a row per explanation that was weighed, with its BIC.}
\item{screening}{has a row per flaw in the data. Items that were set aside are not in \code{items}.}
\item{testlets}{has a row per item in a testlet. \code{declared} is \code{FALSE} for one that the
  audit found.}
}
\seealso{\code{\link{report}}, \code{\link{summary.asymdif}}, \code{\link{validate}}}
\examples{
if (asymdif_available()) withAutoprint({
  responses <- simulate_test(n_respondents = 1000, n_items = 10, n_dif = 3)$responses
  result <- audit(responses, n_classes = 1:2)
  result
  result$baselines
})
}
