"""The statistics of lifetimes: likelihoods, priors and fits."""
