"""Working out a dump's layout from its bytes.

coding    the format: under the right one, neighbours predict a pixel best
periods   the lengths of a row and a frame: the content repeats at those distances
borders   padding, the seam between rows, and the end of a header
survey    runs those three on a file
fitting   layouts that fit the survey, and `usual`, those to fall back on
ranking   the short list, which `probe` reports and `offers` puts in a refusal
glance    a quick test of a layout that is already in use
"""
