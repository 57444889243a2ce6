\name{coef.asymdif}
\alias{coef.asymdif}
\alias{anova.asymdif}
\alias{mirt_scores}
\alias{side_by_side}
\title{Results in the Shapes of mirt}
\description{Item parameters, scores and fit tables as \pkg{mirt} gives them, and a comparison with a fitted \pkg{mirt} model.}
\usage{
\method{coef}{asymdif}(object, simplify = TRUE, IRTpars = FALSE, printSE = FALSE, \dots)
\method{anova}{asymdif}(object, \dots)
mirt_scores(fit, newdata = NULL, groups = NULL)
side_by_side(fit, model)
}
\arguments{
\item{object, fit}{A result of \code{\link{asymdif}}.}
\item{simplify}{Must be \code{TRUE}.}
\item{IRTpars}{Whether to give \code{a} and \code{b} in place of \code{a1} and \code{d}.}
\item{printSE}{Whether to add the matrix \code{se} of standard errors.}
\item{\dots}{For \code{anova}, further fits of the same data, from the smallest model to the largest.}
\item{newdata, groups}{As in \code{\link{predict.asymdif}}.}
\item{model}{A fitted \pkg{mirt} model with one factor and right-or-wrong items, or its
  \code{coef(model, simplify = TRUE)}.}
}
\details{
In each class, \code{a1} and \code{a} are the slope, \code{b} is the difficulty plus the shift, and
\code{d} is \code{-a * b}. They are in the metric of the fit's own link. \code{means} and \code{cov}
are the mean and variance of ability, which differ from the location and squared scale unless the
trait is normal.
}
\value{
\code{coef} gives a list of \code{items}, \code{means} and \code{cov}; with several classes, one such
list each, and for latent classes also \code{class_proportion}.

\code{anova} gives \code{AIC}, \code{SABIC}, \code{HQ}, \code{BIC} and \code{logLik}, and for several
fits \code{X2}, \code{df} and \code{p}. \code{p} is \code{NA} where no chi-squared test holds: between
class counts (see \code{\link{class_count_test}}) or links, for models that are not nested, for DIF
items selected from the data, and with sampling weights.

\code{mirt_scores} gives the matrix of \code{fscores(model, full.scores.SE = TRUE)}.

\code{side_by_side} gives a data frame of \code{group}, \code{item}, \code{parameter},
\code{asymdif}, \code{mirt} and their \code{difference}. Known groups are matched by label and stated
against \pkg{mirt}'s reference group; other classes are matched in order.
}
\examples{
if (asymdif_available()) withAutoprint({
  responses <- simulate_test("B", n_items = 6, link = "logit")$responses
  rasch <- asymdif(responses, 1, link = "logit")
  two_pl <- asymdif(responses, 1, link = "logit", slopes = TRUE)
  coef(two_pl, IRTpars = TRUE)
  anova(rasch, two_pl)
  head(mirt_scores(two_pl))
})
\dontrun{
side_by_side(two_pl, mirt::mirt(responses, 1, "2PL"))
}
}
