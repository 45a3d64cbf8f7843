"""The version of sortd."""

VERSION = "0.1.0"
