"""Keeps text as text in SQL."""


def literal(text: object) -> str:
    """Returns the text as an SQL string, for the statements that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def identifier(name: str) -> str:
    """Returns the name of a schema, table or column in quotes."""
    return '"' + name.replace('"', '""') + '"'
