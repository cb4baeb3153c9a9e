"""The synthetic example project that `pmmodel init` writes."""
