"""Works the rules out for a whole portfolio, in Polars. No equation is written here."""
