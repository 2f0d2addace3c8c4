"""Every input table and every published relation, each declared once."""
