# Writes the JAGS values that the tests and the reproduction page compare the exact sampler with.
# From the top of the checkout: Rscript tests/reference/goldilocks.R
source("benchmarks/goldilocks_jags.R")
set.seed(1)
days <- rev(diff(c(pgamma(0:30, 5.8, scale = 1.8), 1)))
arm <- function(n, q, theta) drop(rmultinom(1, n, c(q, (1 - q) * prop.table(days * exp(theta * 0:30)))))
estimate <- function(x) list(estimate = mean(x), se = sd(colMeans(matrix(x, ncol = 40))) / sqrt(40))

# Known and pending patients an arm, treated mortality, tilt.
cases <- list(c(12, 40, 0, 0.05), c(60, 40, 0.12, 0.03), c(110, 40, 0.17, 0.04), c(210, 40, 0.2, 0.04),
              c(210, 40, 0.25, 0), c(460, 40, 0.22, 0.02), c(460, 40, 0.25, 0.02), c(710, 40, 0.23, 0.02))
results <- lapply(cases, function(case) {
  counts <- rbind(arm(case[1], 0.25, 0), arm(case[1], case[3], case[4]))
  fit <- posterior(counts, 5000, 60000, thin = 2)
  list(counts = counts, pending = rep(case[2], 2),
       primary_now = estimate(primary_wins(fit, counts, rep(case[2], 2), 0.022)),
       primary_max = estimate(primary_wins(fit, counts, 1000 - rowSums(counts), 0.022)),
       tilt = estimate(fit$theta))
})
out <- list(jags = as.character(jags.version()), draws = 60000, cases = results)
writeLines(jsonlite::toJSON(out, auto_unbox = TRUE, digits = 8), "trialcore/reporting/published/victas_jags.json")
