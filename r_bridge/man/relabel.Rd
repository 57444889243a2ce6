\name{relabel}
\alias{relabel}
\alias{class_model}
\title{Other Views of a Fit}
\description{
\code{relabel} reorders the classes and restates the model against the new class 0.
\code{class_model} gives the fit for another of the class counts that were tried.
}
\usage{
relabel(fit, order)
class_model(fit, n_classes)
}
\arguments{
\item{fit}{A result of \code{\link{asymdif}}.}
\item{order}{Each class once, the new reference first: numbers from 0, as in
  \code{fit$classes$latent_class}, or the labels of known groups.}
\item{n_classes}{One of \code{fit$models$n_classes}.}
}
\value{A fit like that of \code{\link{asymdif}}.}
\examples{
if (asymdif_available()) withAutoprint({
  fit <- asymdif(simulate_test(n_respondents = 2000, proportion = 0.5)$responses, 1:2)
  class_model(fit, 1)
  relabel(class_model(fit, 2), c(1, 0))
})
}
