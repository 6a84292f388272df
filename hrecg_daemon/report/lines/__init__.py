"""The words for each further analysis and series: a module named for it, which the presenter finds.

A module has `TITLE`, and `lines(source)`, which gives its finding as sentences and `TextTable`s.
The source is the analysis's part of the result, or the `Table` of the series. It may also have:

    details(source)           more lines, for those who ask
    finding(table, result)    of a series: a sentence to stand under the verdict, or None
    began_s(table)            when that finding began, so that its phase can be named
    in_brief(table, result)   the finding in a few words, for a list
    caution(table, result)    what a reader of that finding or of the verdict must bear in mind
"""
