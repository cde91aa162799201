# Time survreg on the rows of a CSV file: Rscript survreg.R FILE REPEATS
# The columns are times, flags, and any covariates.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1], header = FALSE)
repeats <- as.integer(arguments[2])
model <- if (ncol(rows) > 2) Surv(V1, V2) ~ . else Surv(V1, V2) ~ 1
seconds <- numeric(0)
for (i in 0:repeats) {
  start <- Sys.time()
  fit <- survreg(model, rows, dist = "weibull")
  errors <- sqrt(diag(vcov(fit)))
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
estimates <- c(1 / fit$scale, exp(coef(fit)))
answer <- c(estimates, estimates * rev(errors))
if (ncol(rows) > 2) answer <- c(1 / fit$scale, coef(fit)[2], errors[2])
answer <- paste(sprintf("%.10g", answer), collapse = ", ")
cat(sprintf('{"cold": %g, "warm": %g, "answer": [%s]}\n', seconds[1], median(seconds[-1]), answer))
