\name{asymdif}
\alias{asymdif}
\alias{asymdif-package}
\title{Find Latent Classes and Their DIF Items}
\description{
Fits mixtures of item response models to right-or-wrong or ordered answers, and selects the number of classes
and the items that function differently in them. Neither the groups nor the anchor items need be
known. It fits the model that you state; \code{\link{audit}} chooses the model, and says whether the
test is fair. The fitting is done in Python; see \code{\link{install_asymdif}}.
}
\usage{
asymdif(data, n_classes = 1:3, items = NULL, missing = NULL, counts = NULL,
        weights = NULL, groups = NULL, link = "cll", trait = NULL, slopes = FALSE,
        reference_scale = "auto", anchors = NULL, dif_items = NULL, direction = "any",
        selection = NULL, penalties = NULL, n_starts = NULL, seed = 0, n_jobs = NULL,
        progress = NULL, guessing = FALSE, testlets = NULL, item_type = "binary",
        reverse = NULL, dif_type = "shift", covariates = NULL,
        ability_covariates = NULL, clusters = NULL, strata = NULL, fixed = NULL, fdr = NULL,
        scales = NULL, extra_traits = 0, ceiling = FALSE, replicate_weights = NULL,
        replication = NULL)
}
\arguments{
\item{data}{A data frame, tibble or matrix with a row per respondent. Answers are 0, 1 or
  \code{NA}, as numbers, logical values, text or the labels of a factor. With \code{item_type} they are
  whole numbers or ordered factors. Columns without names are
  called \code{V1}, \code{V2} and so on.}
\item{n_classes}{One class count, or several for BIC to choose from.}
\item{items}{The columns that are items: names, positions, negative positions or a logical vector.
  By default, all that no other argument names. A matrix column stands for all its columns.}
\item{missing}{Further codes that mean no answer, such as 9.}
\item{counts, weights, groups}{Frequency weights, sampling weights and known class labels: each a
  column's name or position, or one value per row. Rows whose label is \code{NA} stay latent.}
\item{link}{\code{"cll"}, \code{"nll"}, \code{"logit"}, \code{"probit"}, or \code{"flexible"} with an
  estimated shape.}
\item{trait}{\code{"gumbel"}, \code{"reverse-gumbel"}, \code{"normal"} or \code{"flexible"}; by
  default, the link's partner.}
\item{slopes}{Whether each item has a slope of its own.}
\item{guessing}{A floor under each item's curve. \code{TRUE} estimates one per item, pulled toward
  a common one, and \code{"shared"} one for all. A number, or one per item (by name, if it has
  names), holds it there.}
\item{ceiling}{An upper asymptote, mirt's \code{u}, in the same forms as \code{guessing}.}
\item{testlets}{A named list of the items that share a passage, each by names or by positions among
  the items: \code{list(sea = 1:5, sky = 6:10)}.}
\item{scales}{A named list like \code{testlets}, with every item in one scale. Each scale measures a
  normal trait of its own. The traits are correlated, and classes may differ on each.}
\item{extra_traits}{0, 1 or 2 further standard normal traits, on which each item has a free loading.}
\item{item_type}{\code{"binary"}, or for ordered answers \code{"graded"} or \code{"partial-credit"},
  whose link is the logit. Items may differ in their number of categories.}
\item{covariates, ability_covariates}{Columns that predict class membership, and ability within a
class: names, positions, or a data frame with the same rows. Factors and text become indicators.}
\item{clusters, strata}{The sampling design: each a column, or one value per row.}
\item{replicate_weights}{A survey's replicates of \code{weights}, in place of \code{clusters} and
  \code{strata}: names, positions, a range such as \code{"w1:w80"}, a wildcard such as \code{"w*"}, or a
  matrix or data frame with the same rows.}
\item{replication}{How they were made: \code{"jk2"}, \code{"jk1"}, \code{"brr"} or \code{"fay"}.}
\item{fixed}{An item bank: a fit, or a data frame like its \code{items}, whose values are held.}
\item{reverse}{Items whose scoring is to be turned round, by names or by positions among the items.}
\item{dif_type}{\code{"shift"}, or \code{"both"} to let a class differ in an item's slope too.}
\item{reference_scale}{The scale of class 0: a number, \code{"free"}, or \code{"auto"} to let BIC
  choose between 1 and free.}
\item{anchors}{Items held free of DIF. Positions count from 1 among the items, not among all columns.}
\item{dif_items}{Exactly these items shift, and nothing is selected. \code{character()} fits a model
  without DIF.}
\item{direction}{\code{"any"}, \code{"harder"} or \code{"easier"}: the sign that shifts may take.}
\item{selection}{How the DIF items are selected, \code{"pooled"}, \code{"stepwise"}, \code{"lasso"} or
  \code{"averaged"}. By default, as in the Python package.}
\item{fdr}{With \code{selection = "averaged"}: the highest expected share of false flags,
  by default 0.25.}
\item{penalties}{The lasso's grid. By default it comes from the data.}
\item{n_starts, seed}{How many starts each class count gets, and the seed that they are drawn from.
  \code{set.seed} has no effect.}
\item{n_jobs}{Threads to use; by default, one per core. The result does not depend on it.}
\item{progress}{Whether to show a progress bar.}
}
\details{
The model is \eqn{P(correct) = F(slope (\theta - difficulty - shift))}{P(correct) = F(slope * (theta - difficulty - shift))}.
Classes are numbered from 0, the reference class, which has no shifts.

Errors have the class \code{asymdif_error}, and also \code{asymdif_input_error} for refused input,
\code{asymdif_setup_error} if the Python side is absent, or else \code{asymdif_python_error}.
}
\value{
A list of class \code{asymdif} that holds only ordinary R values, so \code{saveRDS} keeps all of it.
\item{items}{A row per item: its difficulty and slope, and whether it is an anchor.}
\item{thresholds}{A row per step of an ordered item.}
\item{dif}{A row per item and class with DIF. A positive shift makes the item harder for that class.}
\item{classes}{A row per class: its proportion and its distribution of ability.}
\item{persons}{A row per row of \code{data}: the likeliest class, the class probabilities and the ability.}
\item{models, path, starts}{A row per class count, per penalty and per start.}
\item{loglik, aic, bic, n_parameters, n_classes, n_respondents, converged}{Of the chosen model.}
\item{link, trait, slopes}{The model's form.}
\item{link_shape, trait_shape}{The estimated shape of a flexible link or trait, or else \code{NULL}.}
\item{testlets}{A row per item in a testlet, with the standard deviation of the testlet's effect.}
\item{loadings, traits, correlations}{A row per item and trait that it loads on; per trait and class;
  and a square table of the traits.}
\item{screening}{A row per flaw in the data that could pass for DIF.}
\item{verdict, baselines}{\code{NULL} and a table without rows; see \code{\link{audit}}.}
\item{warnings}{Sentences on what limits this result.}
An estimate \code{x} comes with \code{x_se}, \code{x_lower} and \code{x_upper}. The other elements
serve the methods. The object includes the responses.
}
\seealso{
\code{\link{summary.asymdif}}, \code{\link{coef.asymdif}}, \code{\link{plot.asymdif}},
\code{\link{bootstrap}}, \code{\link{validate}}, \code{\link{report}}
}
\examples{
if (requireNamespace("psychotools", quietly = TRUE) && asymdif_available()) withAutoprint({
  # 729 students wrote an exam in two versions. The fit is not told who had which.
  data("MathExam14W", package = "psychotools")
  fit <- asymdif(MathExam14W$solved, n_classes = 1:2)
  summary(fit)
  plot(fit)

  # The classes go with the exam version, and hardly with gender.
  validate(fit, MathExam14W$group)$auc
  validate(fit, MathExam14W$gender)$auc

  # The same question with the versions known.
  known <- asymdif(MathExam14W$solved, n_classes = 2, groups = MathExam14W$group)
  known$dif[c("item", "group", "shift", "shift_se")]
})
}
