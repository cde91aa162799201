# Time survreg on the rows of a CSV file: Rscript survreg.R FILE REPEATS
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
rows <- read.csv(arguments[1], header = FALSE)
repeats <- as.integer(arguments[2])
seconds <- numeric(0)
for (i in 0:repeats) {
  start <- Sys.time()
  fit <- survreg(Surv(V1, V2) ~ 1, rows, dist = "weibull")
  errors <- sqrt(diag(vcov(fit)))
  seconds <- c(seconds, as.numeric(Sys.time() - start, units = "secs"))
}
estimates <- c(1 / fit$scale, exp(coef(fit)))
answer <- paste(sprintf("%.10g", c(estimates, estimates * rev(errors))), collapse = ", ")
cat(sprintf('{"cold": %g, "warm": %g, "answer": [%s]}\n', seconds[1], median(seconds[-1]), answer))
