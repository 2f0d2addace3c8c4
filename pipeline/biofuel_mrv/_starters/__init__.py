"""Input to start from: blank `templates`, and `synthetic` portfolios.

A synthetic portfolio is made of `plants`, their `register` and `monitoring` records, and the
`market` that they share. Its figures come from `draws`.
"""
