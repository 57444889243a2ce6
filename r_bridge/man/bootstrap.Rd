\name{bootstrap}
\alias{bootstrap}
\alias{class_count_test}
\alias{item_fit}
\alias{validate}
\alias{compare_fits}
\alias{print.asymdif_result}
\title{Check a Fit}
\description{
\code{bootstrap} resamples the respondents and repeats the selection on each draw.
\code{class_count_test} tests the fit's class count against one more, by a parametric bootstrap.
\code{item_fit} gives fit statistics per item. \code{validate} compares the classes with an observed
label. \code{compare_fits} tabulates several fits of the same data, and the items that each flags.
Given fits of different people, it matches their items by name and pools the evidence.
}
\usage{
bootstrap(fit, n_draws = 200, seed = 0, n_jobs = NULL, progress = NULL)
class_count_test(fit, n_draws = 99, seed = 0, n_jobs = NULL, progress = NULL)
item_fit(fit)
validate(fit, labels)
compare_fits(\dots)
}
\arguments{
\item{fit}{A result of \code{\link{asymdif}}.}
\item{n_draws, seed}{The number of draws, and the seed that they come from.}
\item{n_jobs, progress}{As in \code{\link{asymdif}}.}
\item{labels}{One label per row of the data. Rows with \code{NA} are passed over.}
\item{\dots}{Fits, with or without names.}
}
\value{
\code{item_fit} gives a data frame. The others give lists that include:
\item{bootstrap}{\code{items}, \code{dif} and \code{classes}, with intervals that account for
  selection, and how often each item is flagged.}
\item{class_count_test}{\code{statistic}, \code{p_value} and \code{draws}.}
\item{validate}{\code{auc}, \code{roc} and the matrix \code{confusion}.}
\item{compare_fits}{\code{models} and \code{items}. For different people, \code{findings} says per item
  and variable whether a finding recurs, and \code{effects} has each sitting's estimate.}
}
\examples{
if (asymdif_available()) withAutoprint({
  truth <- simulate_test(n_respondents = 2000, proportion = 0.5, n_items = 12)
  fit <- asymdif(truth$responses, 2)
  validate(fit, truth$persons$latent_class)$confusion
  head(item_fit(fit))
  compare_fits(cll = fit, logit = asymdif(truth$responses, 2, link = "logit"))$models
  head(bootstrap(fit, n_draws = 5)$items) # use the default number of draws in earnest
})
}
