"""The saved format, apart from the classes.

A result becomes a record: a tree of dicts, lists, numbers, text and arrays. `schema` says what a
record holds, `writing` and `reading` go between records and results, `migrations` brings old
records up to date, and `encoding` goes between records and JSON.
"""
