\name{plot.asymdif}
\alias{plot.asymdif}
\title{Plot a Fit}
\description{Shows one of the Python package's plots on the current device as an image, or writes it to a file.}
\usage{\method{plot}{asymdif}(x, type = NULL, items = NULL, labels = NULL, file = NULL, \dots)}
\arguments{
\item{x}{A result of \code{\link{asymdif}}.}
\item{type}{\code{"shifts"}, \code{"item_curves"}, \code{"category_curves"}, \code{"anchors"},
  \code{"trait_densities"}, \code{"class_profiles"},
  \code{"variable_effects"} (which takes a \code{variable}),
  \code{"lambda_path"}, \code{"roc"} or \code{"posterior_densities"}. By default the variables'
  effects if any is flagged, then the shifts, or the item curves if there are none.}
\item{items}{For the first four types, the items to show: names, or positions in \code{x$items}.}
\item{labels}{For the last two types, an observed label per row.}
\item{file}{A path ending in \file{.pdf}, \file{.svg} or \file{.eps} for vector graphics, or in
  \file{.png} or \file{.tiff}.}
\item{\dots}{Options of that plot, such as \code{observed = FALSE} for the item curves.}
}
\value{\code{x}, invisibly.}
\examples{
if (asymdif_available()) {
  fit <- asymdif(simulate_test(n_respondents = 2000, proportion = 0.5)$responses, 2)
  plot(fit, "item_curves", items = c(7, 3))
}
}
