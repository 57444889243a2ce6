\name{simulate_test}
\alias{simulate_test}
\title{Simulate a Test}
\description{Draws responses from two classes, or from given parameters, with the truth beside them.}
\usage{simulate_test(design = "A", n_respondents = 1000, \dots)}
\arguments{
\item{design}{In \code{"A"}, ten of 25 items are harder for the focal class. \code{"B"} has no DIF.
  \code{"ratings"} has 15 five-point items, and \code{"styles"} adds response styles.}
\item{n_respondents}{The number of rows.}
\item{\dots}{Named options: \code{proportion} (of the focal class), \code{n_items}, \code{n_dif},
  \code{link}, \code{trait}, \code{missing_rate} and \code{seed}; \code{difficulties} and
  \code{slopes}, a value per item; \code{proportions}, \code{locations} and \code{scales}, a value per
  class; \code{shifts} and \code{slope_ratios}, matrices with a row per focal class; and
  \code{item_type}, with \code{n_categories} or with \code{thresholds}, a list with a vector per item.
  \code{covariates} and \code{ability_covariates} are named coefficients, such as \code{c(x = 1)}, of
  normal columns; \code{n_clusters} and \code{cluster_share} add a column of clusters.}
}
\value{A list of data frames: \code{responses}, and the true \code{items}, \code{thresholds}, \code{dif}, \code{classes} and \code{persons}.}
\examples{
if (asymdif_available()) simulate_test(n_respondents = 5, n_items = 6)$responses
}
