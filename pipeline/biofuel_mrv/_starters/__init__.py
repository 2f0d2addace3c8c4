"""Input to start from: blank templates, and synthetic portfolios."""
