# Writes the JAGS and coin values that the tests and the reproduction page compare with.
# From the top of the checkout: Rscript tests/reference/factorial.R
source("benchmarks/factorial_jags.R", chdir = TRUE)
set.seed(1)
save <- function(value, file) writeLines(jsonlite::toJSON(value, auto_unbox = TRUE, digits = NA), file)
estimate <- function(x) {
  batches <- apply(x * 1, 2, function(column) colMeans(matrix(column, ncol = 25)))
  list(estimate = unname(colMeans(batches)), se = signif(unname(apply(batches, 2, sd)) / 5, 4))
}

MINUTES <- paste("model {", PRIORS, "
  for (i in 1:length(t)) { t[i] ~ dgamma(shape, rate[arm[i]]) }
  for (j in 1:4) { ones[j] ~ dbern((1 - pgamma(28, shape, rate[j]))^censored[j]) }
}")

case <- function(known, mortality, speed, ticks = 1, shape = 1.7) {
  arm <- rep(1:4, known); days <- pmin(rgamma(length(arm), shape, 0.092 * shape * speed[arm]), 28)
  score <- ifelse(runif(length(arm)) < mortality, -1, 28 * ticks - floor(days * ticks))
  counts <- unclass(table(factor(arm, 1:4), factor(ifelse(score < 0, -1, ceiling(score / ticks)), -1:28)))
  out <- list(ticks = ticks, arm = arm - 1, score = score, pending = rep(5, 4))
  if (ticks == 1) fit <- posterior(counts, 1000, 20000) else {
    off <- score > 0
    data <- list(t = 28 - (score[off] - 0.5) / ticks, arm = arm[off], ones = rep(1, 4), censored = counts[, 2])
    fit <- run_jags(MINUTES, data, counts, 1000, 20000, 3)
  }
  out$median <- estimate(medians(fit)); out$lowest <- estimate(lowest(medians(fit)))
  if (ticks == 1) {
    cells <- cell_probabilities(fit); out$shares <- c(0.1, 0.4, 0.2, 0.3)
    out$now <- estimate(wins(cells, counts, out$pending, 0, out$shares, 0.02))
    out$at_max <- estimate(wins(cells, counts, out$pending, 780 - sum(known), out$shares, 0.02))
  }
  out
}
cases <- list(case(rep(75, 4), 0.1, c(1, 1.3, 1, 1.3)), case(c(80, 160, 90, 170), 0.1, c(1, 1.2, 1.1, 1.3)),
              case(rep(12, 4), 0.1, c(1, 1, 1.5, 1.5), shape = 0.7), case(rep(75, 4), 0.45, c(1, 1.3, 1, 1)),
              case(rep(75, 4), 0.1, c(1, 1.1, 1, 1.2), ticks = 1440))
save(list(jags = as.character(jags.version()), draws = 20000, cases = cases), "trialcore/reporting/published/prospect_jags.json")

# Van Elteren's test is coin's independence test on within-stratum ranks over (n + 1).
coin_z <- function(score, group, stratum) {
  ranks <- ave(score, stratum, FUN = function(x) rank(x) / (length(x) + 1))
  unname(coin::statistic(coin::independence_test(ranks ~ factor(group, 1:0) | factor(stratum)), "standardized")[1])
}
tests <- lapply(c("ties", "no ties", "empty arm", "all-tied stratum"), function(kind) {
  arm <- sample(if (kind == "empty arm") 0:2 else 0:3, 60, TRUE)
  score <- if (kind == "no ties") sample(40320, 60) else sample(0:5, 60, TRUE) + (arm == 1)
  if (kind == "all-tied stratum") score[arm >= 2] <- 3
  list(kind = kind, arm = arm, score = score, z = c(coin_z(score, arm %% 2, arm %/% 2), coin_z(score, arm %/% 2, arm %% 2)))
})
save(tests, "tests/reference/van_elteren.json")
