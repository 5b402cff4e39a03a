"""What makes published tables a star."""

from rollplan.data.tables.results import RESULT_TABLES


def loose_ends(result):
    """Keys that a table has twice, and values that their dimension lacks."""
    found = []
    for name, table in RESULT_TABLES.items():
        rows = getattr(result, name)
        if rows.select(table.key).is_duplicated().any():
            found.append((name, table.key))
        for column in table.columns:
            if column.refers:
                (key,) = RESULT_TABLES[column.refers].key
                lost = set(rows[column.name].drop_nulls()) - set(getattr(result, column.refers)[key])
                found += [(name, column.name, value) for value in lost]
    return found
