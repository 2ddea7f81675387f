"""The default binless estimator: penalised likelihood."""
