# Writes made-up data, R's fits of it, and a SAS file. From the top of the checkout: Rscript tests/reference/models.R
suppressMessages({library(survival); library(lme4); library(geepack); library(sandwich); library(mice)})
set.seed(1)
n <- 280
site <- sort(sample(12, n, TRUE)); treated <- rbinom(n, 1, 0.5); age <- round(rnorm(n, 50, 12))
effect <- rnorm(12); slope <- rnorm(12, 0, 1.2); group <- sample(c("a", "b", "c"), n, TRUE)
d <- data.frame(id = 1:n, arm = c("Usual temperature", "Hypothermia")[treated + 1], stratum = sprintf("Site %02d", site),
  died = 0, free_days = sample(0:28, n, TRUE), age = age, group = group,
  y = round(10 + (1 + slope[site]) * treated + 0.05 * age + effect[site] + rnorm(n, 0, 1.5 + treated), 2),
  event = rbinom(n, 1, plogis(-1 + 0.6 * treated + 0.8 * effect[site])), time = ceiling(rexp(n, 0.1 + 0.05 * treated)))
d$partial <- ifelse(runif(n) < plogis(-1.2 + (age - 50) / 15), NA, d$y)
visits <- expand.grid(hours = c(0, 24, 48), id = 1:n)
visits$marker <- round(rnorm(n)[visits$id] + visits$hours / 48 * (1 - treated[visits$id] / 2) + rnorm(3 * n), 2)
visits <- visits[runif(3 * n) > 0.15, ]
write.csv(d, "tests/reference/models.csv", row.names = FALSE)
write.csv(visits, "tests/reference/models_visits.csv", row.names = FALSE)
d$treated <- treated; visits$treated <- treated[visits$id]; visits$visit <- factor(visits$hours)

one <- function(estimates, covariance, terms = "treated")
  list(estimate = I(unname(estimates[terms])), se = I(unname(sqrt(diag(as.matrix(covariance))[match(terms, names(estimates))]))))
plain <- function(fit, ...) one(coef(fit), vcov(fit), ...)
mixed <- function(fit, ...) one(fixef(fit), vcov(fit), ...)
ols <- lm(y ~ treated + age + group, d); logit <- glm(event ~ treated + age + group, binomial, d, epsilon = 1e-12)
intercepts <- lmer(y ~ treated + age + group + (1 | stratum), d)
slopes <- lmer(y ~ treated + age + group + (treated | stratum), d)
by_visit <- paste0("visit", c(0, 24, 48), ":treated")
imputations <- with(mice(d[c("partial", "treated", "age")], 200, printFlag = FALSE), lm(partial ~ treated + age))
pooled <- summary(pool(imputations))
few <- imputations$analyses[1:5]; few_pooled <- summary(pool(as.mira(few)))
by_group <- lm(y ~ group + group:treated, d)
out <- list(
  linear = plain(ols), linear_robust = one(coef(ols), vcovHC(ols, "HC3")),
  log = plain(lm(log(y) ~ treated + age + group, d)),
  logistic = plain(logit), logistic_robust = one(coef(logit), vcovHC(logit, "HC0")),
  cox = plain(coxph(Surv(time, event) ~ treated + age + group, d)),
  proportional_p = as.list(cox.zph(coxph(Surv(time, event) ~ treated + age + group, d))$table[, "p"]),
  mixed = mixed(intercepts), mixed_robust = one(fixef(intercepts), clubSandwich::vcovCR(intercepts, type = "CR1")),
  mixed_logistic = mixed(glmer(event ~ treated + scale(age) + group + (1 | stratum), d, binomial, nAGQ = 21)),
  gee = plain(geeglm(y ~ treated + age + group, data = d, id = site, corstr = "exchangeable")),
  gee_logistic = plain(geeglm(event ~ treated + age + group, binomial, d, id = site, corstr = "exchangeable")),
  repeated = mixed(lmer(marker ~ visit + visit:treated + (1 | id), visits), by_visit),
  repeated_gee = plain(geeglm(marker ~ visit + visit:treated, data = visits, id = id, corstr = "exchangeable"), by_visit),
  subgroups = plain(by_group, paste0("group", c("a", "b", "c"), ":treated")),
  interaction_p = c(anova(lm(y ~ group + treated, d), by_group)[2, "Pr(>F)"], coef(summary(lm(y ~ age * treated, d)))[4, 4]),
  site_ratio = 2 * as.numeric(logLik(slopes) - logLik(intercepts)), site_effects = coef(slopes)$stratum$treated,
  imputed = list(estimate = I(pooled$estimate[2]), se = I(pooled$std.error[2])),
  pooling = list(estimates = t(sapply(few, coef)), variances = t(sapply(few, function(fit) diag(vcov(fit)))),
                 complete_df = n - 3, estimate = few_pooled$estimate, se = few_pooled$std.error, df = few_pooled$df),
  survival = summary(survfit(Surv(time, event) ~ 1, d[treated == 0, ]))[c("time", "surv")])
writeLines(jsonlite::toJSON(out, auto_unbox = TRUE, digits = NA), "tests/reference/models.json")

# The table of tests/patients/test_patient_files.py; no Python library writes this format.
opened <- as.Date("2041-03-04") + c(0, 1, 10, 20)
haven::write_sas(data.frame(id = c("P1", "P2", "P3", "P4"), arm = c("Plac\u00e9bo", "Drug"), entered = opened,
  died = c(0, 1, 0, 0), death = opened + c(NA, 3, NA, NA), free = c(12.5, 0, NA, 30)), "tests/reference/patients.sas7bdat")
