"""The draft configs that `inspect` and `probe` print.

A survey counts what an input holds. From the survey, each kind of input builds a `Draft` (see `draft`),
and `printer` turns the draft into YAML.
"""
