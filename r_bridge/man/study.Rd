\name{study}
\alias{study}
\alias{print.asymdif_study}
\title{Plan a Sample Size, or Run a Simulation Study}
\description{
Simulates many data sets, analyses each, and reports how often the truth is found. Given a fit or an
audit, people like its own give new answers, with its DIF as the truth, and its own analysis is
repeated. They keep their groups, variables, covariates, weights and booklets, but not their clusters.
}
\usage{
study(design = "A", n_respondents = NULL, proportion = NULL, methods = "default",
      n_replications = 100, seed = 0, folder = NULL, n_jobs = NULL, progress = NULL,
      \dots)
}
\arguments{
\item{design}{A result of \code{\link{audit}} or \code{\link{asymdif}}, the name of a design of
  \code{\link{simulate_test}}, a named list of options, or an unnamed list of these. The options are
  those of \code{simulate_test} for items and classes, with \code{name}, \code{groups = TRUE} for known
  classes, and \code{model} for a fit to start from. The effects that a pilot selected tend to be too
  large: \code{shifts} replaces those of its classes, and \code{variable_effects}, a data frame with
  \code{item}, \code{variable}, \code{level} and \code{effect}, those of its variables.}
\item{n_respondents, proportion}{Sample sizes and focal shares. By default, the design's own.}
\item{methods}{\code{"default"}, which is a pilot's own analysis, \code{"audit"}, \code{"oracle"} or
  values of \code{selection}; or a named list of lists of options of \code{asymdif}.}
\item{n_replications, seed}{The number of data sets for each condition, and their seed.}
\item{folder}{Where fits are saved as they finish. The same call takes up what is left.}
\item{n_jobs, progress}{As in \code{\link{asymdif}}.}
\item{\dots}{Options of \code{asymdif} for every method. Items are given by name.}
}
\value{
A list of class \code{asymdif_study}, which prints as its \code{summary}. Its data frames include:
\item{power}{Per sample size, the chance of flagging an item with DIF (\code{power}), any of them,
  all of them, and any fair item.}
\item{flags}{How often each item was flagged.}
\item{accuracy, parameters}{Error rates and verdicts; bias and RMSE.}
\item{replications, failures}{A row per fit, and those that raised an error.}
}
\examples{
if (asymdif_available()) withAutoprint({
  truth <- simulate_test("2pl", 600, n_items = 10, n_dif = 2)
  pilot <- asymdif(truth$responses, groups = truth$persons$latent_class, link = "logit")
  study(pilot, c(200, 800), n_replications = 5) # use the default number in earnest
})
}
