"""Our views in PostgreSQL. One is written only if it is missing or its text has changed, since that blocks readers.

Its comment ends on a mark with a digest of that text. Whatever has a view's name and no such mark is somebody else's.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Mapping

from rollplan.data.databases.postgres import Transaction
from rollplan.data.tables.declaration import Table
from rollplan.data.tables.sql import literal, quoted
from rollplan.data.tables.views import VIEWS, query_of

_MARK = re.compile(r"\[rollplan (\w+)\]$")
_SOURCE = re.compile(r"\b(?:FROM|JOIN)\s+(\w+)")
_RELATIONS = """
SELECT relname::text, CASE relkind WHEN 'v' THEN coalesce(obj_description(c.oid, 'pg_class'), '') ELSE '' END AS comment
FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = $1"""
_SPELLING = "SELECT to_regclass($1)::text"
_DEPENDENTS = """
SELECT DISTINCT ev_class::regclass::text FROM pg_depend JOIN pg_rewrite r ON r.oid = objid
WHERE classid = 'pg_rewrite'::regclass AND refobjid = to_regclass($1) AND ev_class <> refobjid"""
_OPTIONS = "SELECT unnest(reloptions) FROM pg_class WHERE oid = to_regclass($1)"
_OWNER = "SELECT relowner::regrole::text FROM pg_class WHERE oid = to_regclass($1)"
_GRANTS = """
SELECT privilege_type || columns AS privilege, is_grantable,
    CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
FROM (
    SELECT '' AS columns, coalesce(relacl, acldefault('r', relowner)) AS acl FROM pg_class WHERE oid = to_regclass($1)
    UNION ALL
    SELECT format(' (%I)', attname), attacl FROM pg_attribute WHERE attrelid = to_regclass($1)
) AS lists, aclexplode(acl)"""
_ATTEMPT = """
BEGIN
    PERFORM set_config('rollplan.refusal', '', true);
    EXECUTE {statement};
EXCEPTION WHEN syntax_error_or_access_rule_violation THEN
    PERFORM set_config('rollplan.refusal', SQLERRM, true);
END"""
"""A savepoint would not do: after an error, the driver sends nothing but a rollback of the whole transaction."""


class Views:
    """Of one schema, in one transaction: `make_way` before its tables change, and `publish` after."""

    def __init__(self, session: Transaction, schema: str) -> None:
        self._session, self._schema = session, schema
        self._rights: dict[str, list[str]] = {}
        """For each view that made way, the statements that give it back its grants, options and owner."""

    def make_way(self, in_the_way: set[str]) -> set[str]:
        """Takes the views that use a column which must change, and drops ours, unless it has the user's to give back.

        Those are the others among them, and the views on ours. All are spelled as `regclass` spells them.
        """
        marked = (view for view, mark in self._marks().items() if mark)
        ours = {view: name for view in marked for name in self._values(_SPELLING, view) if name in in_the_way}
        dependents = {dependent for view in ours for dependent in self._values(_DEPENDENTS, view)}
        if theirs := in_the_way - set(ours.values()) | dependents:
            return theirs
        for view in ours:
            self._rights[view] = self._rights_of(view)
            self._session.run(f"DROP VIEW {self._name(view)}")
        return set()

    def publish(self, foreign: Collection[str]) -> list[str]:
        """Gives warnings: no view is a reason to go without the plan. None is built on a table that is `foreign`."""
        marks, warnings = self._marks(), []
        self._session.run(f"SET LOCAL search_path = {quoted(self._schema)}")
        for view in VIEWS.values():
            name = self._name(view.name)
            if view.name in marks and marks[view.name] is None:
                warnings.append(
                    f"PostgreSQL already has a {name} that rollplan did not make, so the view of that name is left "
                    "out. To get the view, rename yours."
                )
            elif lacking := sorted(set(_SOURCE.findall(query_of(view))).intersection(foreign)):
                warnings.append(f"The view {name} is left out, as it needs rollplan's own {' and '.join(lacking)}.")
            elif marks.get(view.name) != _digest(view) and (refusal := self._write(view, view.name not in marks)):
                warnings.append(f"PostgreSQL did not take the view {name}: {refusal}.")
        return warnings

    def _write(self, view: Table, is_new: bool) -> str | None:
        """Gives the server's reason if it refuses, as when a type has the name."""
        name, run = self._name(view.name), self._session.run
        # Replacing a view keeps its grants, and resets its options.
        afterwards = self._rights.get(view.name, []) if is_new else self._options_of(view.name)
        statement = f"CREATE {'' if is_new else 'OR REPLACE '}VIEW {name} AS {query_of(view)}"
        run(f"DO {literal(_ATTEMPT.format(statement=literal(statement)))}")
        if refusal := self._session.rows("SELECT current_setting('rollplan.refusal')")[0][0]:
            return str(refusal)
        run(f"COMMENT ON VIEW {name} IS {literal(f'{view.meaning} [rollplan {_digest(view)}]')}")
        for column in view.columns:
            run(f"COMMENT ON COLUMN {name}.{quoted(column.name)} IS {literal(column.meaning)}")
        if view.name in self._rights:
            # Default privileges may have given it to a role that it had been taken from.
            for role in {role for _, _, role in self._session.rows(_GRANTS, name)}:
                run(f"REVOKE ALL ON {name} FROM {role}")
        for statement in afterwards:
            run(statement)
        return None

    def _rights_of(self, view: str) -> list[str]:
        name = self._name(view)
        grants = [
            f"GRANT {privilege} ON {name} TO {role}{' WITH GRANT OPTION' * is_grantable}"
            for privilege, is_grantable, role in self._session.rows(_GRANTS, name)
        ]
        owners = [f"ALTER VIEW {name} OWNER TO {owner}" for owner in self._values(_OWNER, view)]
        return [*grants, *self._options_of(view), *owners]

    def _options_of(self, view: str) -> list[str]:
        return [f"ALTER VIEW {self._name(view)} SET ({option})" for option in self._values(_OPTIONS, view)]

    def _marks(self) -> Mapping[str, str | None]:
        """For each of our names that is taken: the digest of the view, or None if it is not ours."""
        comments = dict(self._session.rows(_RELATIONS, self._schema))
        found = {view: _MARK.search(comments[view]) for view in VIEWS if view in comments}
        return {view: mark[1] if mark else None for view, mark in found.items()}

    def _values(self, query: str, view: str) -> list[str]:
        return [value for (value,) in self._session.rows(query, self._name(view))]

    def _name(self, view: str) -> str:
        return f"{quoted(self._schema)}.{quoted(view)}"


def _digest(view: Table) -> str:
    text = "\n".join([query_of(view), view.meaning, *(column.meaning for column in view.columns)])
    return hashlib.sha256(text.encode()).hexdigest()[:8]
