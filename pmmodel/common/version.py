"""The release. It is part of every run's id."""

VERSION = "0.3.0"
