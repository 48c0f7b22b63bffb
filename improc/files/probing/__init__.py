"""Working out a dump's layout from its bytes.

coding    the format: under the right one, neighbours predict a pixel best
periods   the lengths of a row and a frame: the content repeats at those distances
borders   padding, and the seam between rows
ends      where a header ends and a tail starts
survey    runs those four on a file
fitting   rows that fit the survey; `framing` adds their height and gap, and `usual` has layouts to fall back on
ranking   the short list, which `probe` reports and `offers` puts in a refusal
checking  a quick test of a layout that is already in use

Evidence is in natural logarithms of odds, so that it adds up (Good, 1950). A weight or threshold that its comment does
not derive was set on tests/benchmarks/probe_trial.py.
"""
