# lmerTest's answer for each run of a file: Rscript comparison_lmer.R IN.csv OUT.csv
# IN has the columns `run` and `formula`. The contrast is level 1 of `group` against level 0, or its
# interaction if there is a column `level`.
suppressMessages(library(lmerTest))
files <- commandArgs(trailingOnly = TRUE)
data <- read.csv(files[1])
term <- if ("level" %in% names(data)) "groupg1:levell1" else "groupg1"
answer <- function(run) tryCatch({
  fit <- suppressMessages(suppressWarnings(lmer(as.formula(run$formula[1]), run)))
  coef(summary(fit))[term, c(1, 2, 3, 5)]
}, error = function(e) rep(NA, 4))
found <- t(sapply(split(data, data$run), answer))
colnames(found) <- c("estimate", "std_error", "df", "p_value")
write.csv(found, files[2], row.names = FALSE)
