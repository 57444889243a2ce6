\name{relate}
\alias{relate}
\alias{item_tests}
\alias{group_tests}
\alias{plausible_values}
\alias{person_fit}
\title{Follow Up a Fit}
\description{
\code{relate} compares the classes on an outcome, corrected for misclassification by the method of
Bolck, Croon and Hagenaars. \code{item_tests} tests every item, flagged or not. \code{group_tests}
gives Mantel-Haenszel tests for an observed label, and Mantel's test for ordered items.
\code{plausible_values} draws abilities, and \code{person_fit} says how usual each row's answers are.
}
\usage{
relate(fit, outcome)
item_tests(fit)
group_tests(fit, labels, reference = NULL, purify = FALSE)
plausible_values(fit, n = 5, seed = 0)
person_fit(fit)
}
\arguments{
\item{fit}{A result of \code{\link{asymdif}} or \code{\link{audit}}.}
\item{outcome}{One value per row of the data. A factor or text is a category. A warning names the
  rows with \code{NA}.}
\item{labels}{One label per row of the data. Rows with \code{NA} are passed over.}
\item{reference}{The label that the others are compared with. By default it is the one that makes up
  the most of class 0.}
\item{purify}{Whether to leave the items graded B or C out of the matching, until that set is stable.}
\item{n, seed}{The number of draws per row, and the seed that they come from.}
}
\value{
A data frame that includes:
\item{relate}{per class and any level, \code{mean} and its \code{difference} from class 0.}
\item{item_tests}{per item and focal class, \code{shift} and Holm's \code{p_adjusted}.}
\item{group_tests}{per item and other group, \code{mh_chi2}, \code{odds_ratio}, \code{ets_delta},
  \code{smd}, \code{ets_class}, Holm's \code{p_adjusted}, and \code{anchor} for the items matched on.}
\item{plausible_values}{per row, \code{pv_1} and so on.}
\item{person_fit}{per row, \code{lz}, \code{infit} and \code{outfit}.}
}
\examples{
if (asymdif_available()) withAutoprint({
  truth <- simulate_test(n_respondents = 2000, proportion = 0.5, n_items = 12)
  fit <- asymdif(truth$responses, 2)
  relate(fit, truth$persons$latent_class + rnorm(2000))
  head(item_tests(fit))
  head(group_tests(fit, truth$persons$latent_class, reference = 0))
  head(cbind(plausible_values(fit, 2), person_fit(fit)))
})
}
