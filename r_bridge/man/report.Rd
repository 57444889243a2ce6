\name{report}
\alias{report}
\alias{save_fit}
\alias{load_fit}
\title{Write a Report, or Exchange a Fit with Python}
\description{
\code{report} writes one self-contained HTML file, whose first page is the decision.
\code{save_fit} and \code{load_fit} write and read
the JSON file that the Python package and its command line use. Within R, \code{saveRDS} is enough.
}
\usage{
report(fit, path, labels = NULL, title = NULL, cut_score = NULL, reference = NULL,
       drop = NULL)
save_fit(fit, path)
load_fit(path)
}
\arguments{
\item{fit}{A result of \code{\link{asymdif}}.}
\item{path}{The file.}
\item{labels}{An observed label per row, for the report to validate the classes against.}
\item{reference}{The label that \code{\link{group_tests}} compares the others with.}
\item{title}{The report's title.}
\item{cut_score}{The lowest passing score, in points. The report then counts the people whose result
  would change without the items to drop.}
\item{drop}{The items that you mean to remove, by name or position; \code{character()} for none. By
  default, the flagged ones.}
}
\value{\code{load_fit} gives a fit; the others give \code{path}, invisibly.}
\examples{
if (asymdif_available()) {
  fit <- asymdif(simulate_test(n_items = 8)$responses, 1)
  report(fit, tempfile(fileext = ".html"), title = "A simulated test")
  load_fit(save_fit(fit, tempfile(fileext = ".json")))
}
}
