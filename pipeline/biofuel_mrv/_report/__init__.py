"""Pages, workbooks and explanations, made from the database alone."""
