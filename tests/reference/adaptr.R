# adaptr's operating characteristics for random binary and continuous designs, with the designs themselves.
# Rscript tests/reference/adaptr.R > tests/reference/adaptr.json
library(adaptr)
trials <- 2000

one <- function(number) {
  binary <- number %% 3 != 0
  control <- number %% 2 == 0  # with two arms only, since adaptr makes a winner the new control
  count <- if (control) 2 else sample(2:4, 1)
  arms <- LETTERS[seq_len(count)]
  step <- sample(c(40, 60, 100), 1) * count %/% 2
  looks <- step * (1 + seq_len(sample(3:6, 1)))
  n <- max(looks)
  higher <- runif(1) < 0.5
  sd <- if (binary) 0.45 else round(runif(1, 1, 8), 1)
  error <- sd * sqrt(2 * count / n)
  truth <- (if (binary) runif(1, 0.25, 0.5) else 10) + c(0, runif(count - 1, -3, 3) * error) * (number %% 5 != 0)
  truth <- round(if (binary) pmin(pmax(truth, 0.03), 0.97) else truth, 3)
  superiority <- if (number %% 4 == 1) round(seq(0.995, 0.96, length.out = length(looks)), 4) else sample(c(0.975, 0.99), 1)
  rules <- list(superiority = superiority, inferiority = round(1 - superiority, 4))
  if (runif(1) < 0.6) rules$equivalence <- list(margin = signif(2.6 * error, 2), probability = 0.85)
  if (control && runif(1) < 0.7) rules$futility <- list(margin = signif(1.5 * error, 2), probability = 0.9)
  allocation <- if (runif(1) < 0.7) list(power = sample(c(0.5, 0.7, 1), 1), floor = sample(c(0.1, 0.2), 1))
  given <- list(
    arms = arms, true_ys = truth, data_looks = looks, highest_is_best = higher, control = if (control) "A",
    superiority = rules$superiority, inferiority = rules$inferiority, n_draws = 5000,
    equivalence_prob = rules$equivalence$probability, equivalence_diff = rules$equivalence$margin,
    equivalence_only_first = if (control && !is.null(rules$equivalence)) TRUE,
    futility_prob = rules$futility$probability, futility_diff = rules$futility$margin,
    futility_only_first = if (!is.null(rules$futility)) TRUE
  )
  given <- c(given, if (is.null(allocation)) list(fixed_probs = rep(1 / count, count)) else
    list(min_probs = rep(allocation$floor, count), soften_power = allocation$power))
  spec <- if (binary) do.call(setup_trial_binom, given) else do.call(setup_trial_norm, c(given, list(sds = rep(sd, count))))
  runs <- run_trials(spec, trials, base_seed = number, cores = 1)$trial_results
  each <- sapply(runs, function(run) {
    status <- run$trial_res$final_status
    wins <- setNames(status == "superior", paste0("wins.", arms))[(1 + control):count]
    c(success = any(wins), harm = control && status[2] == "inferior" && !any(wins), equivalence = run$final_status == "equivalence",
      futility = run$final_status == "futility", mean_n = run$final_n, wins,
      setNames(run$trial_res$ns_all, paste0("mean_n.", arms)))
  })
  list(
    kind = if (binary) "binary" else "continuous", better = if (higher) "higher" else "lower", control = control,
    truth = truth, sd = sd, looks = looks, posterior = rules, allocation = allocation, trials = trials,
    metrics = as.list(rowMeans(each))
  )
}

found <- lapply(1:15, function(number) { set.seed(1600 + number); one(number) })
cat("[\n", paste(sapply(found, jsonlite::toJSON, auto_unbox = TRUE, digits = 6, null = "null"), collapse = ",\n"), "\n]\n", sep = "")
