"""What every stage shares: the declarations of tables, codes, units and defaults, and helpers.

`tables/` declares each input table and each relation once. The pandera schemas, the database's
comments, the templates and the reference pages all come from those declarations.
"""
