# Runs irace on a target that compare.py answers: each run is a line out, and its cost a line in.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
answers <- file("stdin", open = "r")
say <- function(...) { cat(..., "\n"); flush(stdout()) }
pairs <- function(configuration) {
  values <- unlist(lapply(configuration[!startsWith(names(configuration), ".")], as.character))
  paste0(names(values), "=", values)[!is.na(values)]
}
runner <- function(experiment, scenario) {
  say("@run", experiment$instance, experiment$seed, pairs(experiment$configuration))
  list(cost = as.numeric(readLines(answers, n = 1)))
}
scenario <- defaultScenario(list(
  targetRunner = runner, instances = seq_len(as.integer(arguments[2])) - 1, logFile = "", quiet = TRUE,
  maxExperiments = as.integer(arguments[3]), seed = as.integer(arguments[4])
))
elites <- irace(scenario, readParameters(arguments[1]))
say("@best", 0, 0, pairs(elites[1, ]))
