\name{install_asymdif}
\alias{install_asymdif}
\alias{asymdif_available}
\title{Install and Find the Python Side}
\description{
\code{install_asymdif} installs the Python package into a virtual environment of its own.
\code{asymdif_available} says whether the Python package can be reached.
}
\usage{
install_asymdif(source, envname = "r-asymdif", python = NULL)
asymdif_available()
}
\arguments{
\item{source}{The path of the project's folder, of a wheel or of an sdist, or a git URL. All but a
  wheel need a C compiler.}
\item{envname}{The name or path of the virtual environment. The default one is found by itself; for
  another, set \env{RETICULATE_PYTHON} to the path that is returned.}
\item{python}{The Python, 3.11 or later, that a new environment is made from. By default it is looked
  for on the path.}
}
\details{
The package takes the first Python that has asymdif, and never downloads one: the one that
\pkg{reticulate} is running, the one named by \env{RETICULATE_PYTHON} or \code{use_python}, the default
environment, another that \pkg{reticulate} finds, or \command{python3} on the path.
If that one cannot be embedded, each call runs in a separate process instead.
\code{options(asymdif.embed = FALSE)} always does so. The results are the same.

After a failure, \code{install_asymdif} can be run again, also with another \code{python}.
}
\value{The path of the environment's Python, invisibly; and \code{TRUE} or \code{FALSE}.}
\examples{
\dontrun{
install_asymdif("~/src/asymdif")
}
}
