# Predicts with no settings: Rscript league_peers.R PACKAGE TRAIN TARGETS OUTPUT
# It writes each value, and the error of a new measurement there.

with_gstat <- function(train, targets) {
  # Two observations at one site would make gstat's system singular.
  again <- duplicated(train[c("x", "y")])
  train$x[again] <- train$x[again] + 1e-6 * diff(range(train$x)) * seq_len(sum(again))
  sample <- gstat::variogram(value ~ 1, ~ x + y, train)
  model <- gstat::fit.variogram(sample, gstat::vgm(c("Sph", "Exp", "Mat")), fit.kappa = TRUE)
  found <- gstat::krige(value ~ 1, ~ x + y, train, targets, model, debug.level = 0)
  cbind(found$var1.pred, sqrt(pmax(found$var1.var, 0)))
}

with_fields <- function(train, targets) {
  suppressMessages(library(fields))
  fit <- spatialProcess(as.matrix(train[c("x", "y")]), train$value)
  at <- as.matrix(targets)
  cbind(predict(fit, at), sqrt(predictSE(fit, at)^2 + fit$summary[["tau"]]^2))
}

arguments <- commandArgs(trailingOnly = TRUE)
found <- switch(arguments[1], gstat = with_gstat, fields = with_fields)(
  read.table(arguments[2], col.names = c("x", "y", "value")),
  read.table(arguments[3], col.names = c("x", "y"))
)
write.table(found, arguments[4], row.names = FALSE, col.names = FALSE, na = "nan")
