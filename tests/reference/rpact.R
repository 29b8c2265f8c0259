# rpact's boundaries, power and mean size for the designs on standard input, and its final estimates for their data.
suppressMessages(library(rpact))
cases <- jsonlite::fromJSON(file("stdin"), simplifyDataFrame = FALSE)

rules <- function(case) {
  settings <- case$rules
  if (!is.null(case$conditional_power)) {  # under the trend, the B-value at the end has mean z / sqrt(t)
    t <- head(settings$informationRates, -1)
    settings$futilityBounds <- sqrt(t) * (qnorm(1 - settings$alpha) + qnorm(case$conditional_power) * sqrt(1 - t))
  }
  do.call(getDesignGroupSequential, settings)
}

trials <- function(design, case) {
  if (case$call == "cells") {  # Whitehead's information for an odds ratio, as a difference in means
    pooled <- (case$control + case$ratio * case$treated) / (1 + case$ratio)
    found <- getPowerMeans(design, normalApproximation = TRUE, alternative = case$gain, maxNumberOfSubjects = case$n,
                           stDev = sqrt(3 / (1 - sum(pooled^3))), allocationRatioPlanned = case$ratio)
  } else {
    found <- do.call(case$call, c(list(design), case$arguments))
  }
  list(reject = found$overallReject, size = found$expectedNumberOfSubjects)
}

estimates <- function(design, case) {
  data <- do.call(getDataset, case$data)
  capture.output(found <- do.call(getAnalysisResults, c(list(design, data), case$arguments)))
  last <- found$finalStage
  list(stage = last, median = found$medianUnbiasedEstimates[last], p = found$finalPValues[last],
       ci = c(found$finalConfidenceIntervalLowerBounds[last], found$finalConfidenceIntervalUpperBounds[last]))
}

cat(jsonlite::toJSON(lapply(cases, function(case) suppressWarnings(suppressMessages({
  design <- rules(case)
  c(list(uppers = I(design$criticalValues), floors = I(design$futilityBounds)),
    if (is.null(case$data)) trials(design, case) else estimates(design, case))
}))), auto_unbox = TRUE, digits = NA))
