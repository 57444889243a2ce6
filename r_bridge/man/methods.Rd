\name{summary.asymdif}
\alias{summary.asymdif}
\alias{print.asymdif}
\alias{print.summary.asymdif}
\alias{logLik.asymdif}
\alias{nobs.asymdif}
\alias{predict.asymdif}
\alias{confint.asymdif}
\alias{all.equal.asymdif}
\title{Standard Methods for a Fit}
\description{
\code{AIC} and \code{BIC} work through \code{logLik}. Of these methods, only \code{predict} with
\code{newdata} needs Python.
}
\usage{
\method{print}{asymdif}(x, \dots)
\method{summary}{asymdif}(object, \dots)
\method{logLik}{asymdif}(object, \dots)
\method{nobs}{asymdif}(object, \dots)
\method{predict}{asymdif}(object, newdata = NULL, groups = NULL, \dots)
\method{confint}{asymdif}(object, parm, level = 0.95, \dots)
\method{all.equal}{asymdif}(target, current, \dots)
}
\arguments{
\item{x, object, target, current}{A result of \code{\link{asymdif}} or \code{\link{audit}}.}
\item{newdata}{New respondents. Items are matched by name, and other columns are ignored.}
\item{groups}{Their known labels; by default, from the column that the fit took its own from.}
\item{parm}{Row names or positions in the full result, or kinds: \code{"difficulty"},
  \code{"slope"}, \code{"guessing"}, \code{"shift"}, \code{"proportion"}, \code{"location"},
  \code{"scale"}, \code{"link_shape"}, \code{"trait_shape"}, \code{"testlet_sd"}.}
\item{level}{The confidence level.}
\item{\dots}{Passed on by \code{all.equal}; otherwise unused.}
}
\value{
\code{summary} gives a list of \code{models}, \code{classes}, \code{dif}, \code{warnings},
\code{verdict}, \code{baselines}, \code{screening}, \code{review} and \code{variable_tests} that prints
as text. \code{print} shows an audit's decision on one screen. \code{nobs} counts the respondents with at least one answer. \code{predict} gives a
data frame like \code{fit$persons}.

\code{confint} gives Wald intervals for the parameters that have a standard error, in rows named
like \code{shift[item,1]}. Scales and the testlets' standard deviations are treated on the log scale,
and proportions and floors on the logit scale.
The intervals take the selected items as given; \code{\link{bootstrap}} does not.
With \code{selection = "averaged"} they are the tables' posterior intervals, and at another
\code{level} each side is stretched as a normal distribution's would be.
}
\examples{
if (asymdif_available()) withAutoprint({
  responses <- simulate_test(n_respondents = 2000, proportion = 0.5)$responses
  fit <- asymdif(responses, n_classes = 2)
  BIC(fit)
  confint(fit, "shift", level = 0.9)
  predict(fit, responses[1:3, ])
})
}
