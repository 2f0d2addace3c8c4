"""The HTML pages: one for the portfolio, one for each project, and one for a period's pack."""
