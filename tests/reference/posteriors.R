# JAGS's posteriors of the proportional-odds and constant-hazard models, for data sets that it makes up.
# Rscript tests/reference/posteriors.R > tests/reference/posteriors.json
suppressMessages(library(rjags))
set.seed(2)

# Haldane's prior is flat in the log of exp(gap) - 1, for each gap between cuts, and in the first cut.
odds <- "model {
  cut[1] ~ dunif(-40, 40)
  for (c in 2:(cells - 1)) { u[c] ~ dunif(-30, 30); cut[c] <- cut[c - 1] + log(1 + exp(u[c])) }
  for (a in 1:arms) {
    own[a] ~ dnorm(0, 2 / sd^2)
    gain[a] <- own[a] - mean(own[])
    below[a, 1] <- 0; below[a, cells + 1] <- 1
    for (c in 1:(cells - 1)) { below[a, c + 1] <- ilogit(cut[c] - gain[a]) }
    counts[a, 1:cells] ~ dmulti(below[a, 2:(cells + 1)] - below[a, 1:cells], n[a])
  }
}"
# A censored exponential time has the likelihood of a Poisson count, which needs no slowly mixing latent times.
hazards <- "model {
  for (a in 1:arms) { hazard[a] ~ dgamma(shape, months); gain[a] <- -log(hazard[a]) }
  for (i in 1:length(arm)) { event[i] ~ dpois(hazard[arm[i]] * time[i]) }
}"

summarized <- function(text, data, inits, draws) {
  model <- jags.model(textConnection(text), data, c(inits, .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1), quiet = TRUE)
  update(model, 2000, progress.bar = "none")
  gain <- as.matrix(coda.samples(model, "gain", draws, progress.bar = "none"))
  lead <- gain[, -1, drop = FALSE] - gain[, 1]
  events <- list(better = lead > 0, futile = lead < log(1.2), equivalent = abs(lead) < log(2),
                 best = gain == apply(gain, 1, max))
  batch_error <- function(x) sd(colMeans(matrix(x, ncol = 40))) / sqrt(40)
  c(lapply(events, function(x) list(estimate = I(unname(colMeans(x))), se = I(unname(apply(x, 2, batch_error))))),
    list(quantiles = unname(quantile(lead[, 1], c(0.025, 0.5, 0.975)))))
}

ordered <- function(sizes, cuts, gains, sd) {
  arm <- rep(seq_along(sizes), sizes)
  level <- findInterval(rlogis(length(arm), gains[arm]), cuts)
  counts <- unclass(table(arm, level))
  data <- list(counts = counts, n = sizes, arms = length(sizes), cells = ncol(counts), sd = sd)
  c(list(kind = "ordinal", arm = arm - 1, y = level, prior = list(log_odds_sd = sd)),
    summarized(odds, data, list(u = c(NA, rep(-1, ncol(counts) - 2))), 200000))
}

timed <- function(sizes, hazard, shape, months) {
  arm <- rep(seq_along(sizes), sizes)
  days <- ceiling(rexp(length(arm), hazard[arm]) * 365.25 / 12)
  until <- sample(20:365, length(arm), TRUE)
  censored <- days > until
  month <- 365.25 / 12
  data <- list(arm = arm, arms = length(sizes), event = 1 - censored, time = pmin(days, until) / month,
               shape = shape, months = months)
  c(list(kind = "time_to_event", arm = arm - 1, y = ifelse(censored, -until, days), prior = list(gamma = c(shape, months))),
    summarized(hazards, data, list(), 400000))
}

found <- list(
  ordered(c(100, 100, 100), c(-0.8, seq(0, 3, length.out = 14)), c(0, 0.2, 0.5), 2.5),
  ordered(c(12, 8, 15), seq(-2, 2, length.out = 11), c(0, 1.2, 0.4), 2.5),
  ordered(c(40, 25, 30, 20), c(2.5, 3.2), c(0, 1, 0, -1), 1),
  ordered(c(5, 6), c(-1, 0, 1), c(0, 2), 2.5),
  timed(c(80, 80, 60), c(0.1, 0.06, 0.09), 0.5, 0.1),
  timed(c(10, 14), c(0.08, 0.02), 0.1, 0.1),
  timed(c(30, 20, 25, 15), c(0.05, 0.03, 0.05, 0.1), 4, 60)
)
cat("[\n", paste(sapply(found, jsonlite::toJSON, auto_unbox = TRUE, digits = 5), collapse = ",\n"), "\n]\n", sep = "")
