"""Shorthand for small typed tables, and for what was read from them."""


def lines(text):
    return text.replace(" / ", "\n") + "\n"


def table_of(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def series(table):
    return table["series"].unique().tolist()


def codes(table):
    return [note.code for note in table.attrs["warnings"]]
