"""Changes to the small portfolio, as functions that a table of cases can hold."""

from portfolio import with_periods


def cell(table, row=0, **cells):
    return lambda portfolio: portfolio.set(table, row, **cells)


def added(table, like=None, **cells):
    return lambda portfolio: portfolio.add(table, like, **cells)


def dropped(table, row=0):
    return lambda portfolio: portfolio.drop(table, row)


def replaced(table, old, new):
    return lambda portfolio: portfolio.edit(table, lambda text: text.replace(old, new, 1))


def appended(table, more):
    return lambda portfolio: portfolio.edit(table, lambda text: text + more)


def file(name, content):
    return lambda portfolio: portfolio.file(name, content)


def periods(*spans):
    return lambda portfolio: with_periods(portfolio, *spans)


def both(*changes):
    return lambda portfolio: [change(portfolio) for change in changes]


def in_folder(table, folder):
    return lambda portfolio: portfolio.file(f"{folder}/{table}.csv", portfolio.text(table), table)
