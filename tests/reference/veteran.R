# Prints, as JSON, the Veterans' Administration lung cancer trial that R's survival package ships, and its fits to a year.
library(survival)
d <- transform(veteran, seen = pmin(time, 365), died = status == 1 & time <= 365)
fit <- function(formula) unname(summary(coxph(formula, d))$coefficients[1, c("exp(coef)", "se(coef)")])
curves <- lapply(1:2, function(arm) unclass(survfit(Surv(seen, died) ~ 1, d[d$trt == arm, ]))[c("time", "surv")])
cat(jsonlite::toJSON(digits = NA, list(
  patients = veteran, curves = curves,
  plain = fit(Surv(seen, died) ~ trt), adjusted = fit(Surv(seen, died) ~ trt + karno + celltype))))
