"""Lets a corrected file take the place of an earlier one, so that no original is ever edited.

`links` works out which file replaces which, `replacing` takes the replaced rows out, and `audit`
says whose they were, once the rows' projects are known.
"""
