# Rscript against_peers.R PEER FILE VARIABLE...: prints the seconds, then a line per pair flagged.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2], na.strings = "", stringsAsFactors = TRUE)
variables <- arguments[-(1:2)]
answers <- as.matrix(data[setdiff(names(data), variables)])

# A tree names no items, so the two sides of each split get psychotools' anchored Wald tests.
tree_peer <- function() {
  library(psychotree)
  people <- data[variables]
  people$answers <- answers
  people <- people[complete.cases(data[variables]), ]
  tree <- raschtree(answers ~ ., data = people)
  inner <- setdiff(partykit::nodeids(tree), partykit::nodeids(tree, terminal = TRUE))
  unlist(lapply(inner, function(id) {
    node <- partykit::nodeapply(tree, id)[[1]]
    sides <- lapply(partykit::kids_node(node), function(kid) {
      psychotools::raschmodel(partykit::data_party(tree, kid$id)$answers)
    })
    tests <- psychotools::anchortest(sides[[1]], sides[[2]], adjust = "holm")
    p <- tests$final_tests$test$pvalues
    items <- colnames(answers)[-tests$anchor_items[1]][p < 0.05]
    sprintf("%s\t%s", items, names(tree$data)[node$split$varid])
  }))
}

# One variable at a time, with numbers cut at the median and each item freed in turn.
mirt_peer <- function() {
  unlist(lapply(variables, function(variable) {
    group <- data[[variable]]
    group <- as.character(if (is.numeric(group)) group > median(group, na.rm = TRUE) else group)
    rows <- group %in% names(which(table(group) >= 50))
    invariance <- c("slopes", "intercepts", "free_means", "free_var")
    model <- mirt::multipleGroup(answers[rows, ], 1, group[rows], invariance = invariance, verbose = FALSE)
    tests <- mirt::DIF(model, c("a1", "d"), scheme = "drop", p.adjust = "fdr", verbose = FALSE)
    sprintf("%s\t%s", rownames(tests)[which(tests$adj_p < 0.05)], variable)
  }))
}

seconds <- system.time(pairs <- suppressMessages(list(raschtree = tree_peer, mirt = mirt_peer)[[arguments[1]]]()))
writeLines(c(format(sum(seconds[1:2])), unique(pairs)))
