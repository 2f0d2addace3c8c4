"""Turns the records as read into accepted records, findings and holds.

`validate.py` has the whole stage on one screen. Its steps, in order:

    corrections/    takes out the rows that a corrected file replaces
    senders.py      sets apart the rows that a sender's folder has about another project
    prepare.py      fills blanks with their defaults, and gives each row its project and days
    crediting.py    leaves out the rows that lie outside the crediting period
    coverage/       finds the missing months, and leaves out the last months while they wait
    schemas.py      validates each table with pandera: its cells, and its `row_rules/`
    cross_row/      checks what spans rows or tables, such as duplicates and unknown ids
    findings.py     drops follow-on findings, numbers the rest, and gives each its project
    rejection.py    separates the accepted rows from those with an error
    holds/          works out which project-years depend on each error

`contracts.py` has the schema of each frame that the stage hands on.
"""
