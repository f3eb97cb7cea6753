"""The sections of a derivation: results of the analyses, put into words."""
