"""Checks on a small project, with no solve."""

from rollplan.checks.own import own_checks
from rollplan.data.readers import read_project
from tests.projects import rows
from tests.shops import write_shop

TABLES = {
    "demand": rows(
        "period site product Qty",
        ("2027-01-01", "Leeds", "1002", 10),
        ("2027-01-01", "York", "tea", 500),
        ("2027-02-01", "York", "tea", 20),
    ),
    "stock": rows("site product quantity", ("Leeds", "1002", 10), ("York", "tea", 520)),
    "products": [{"product": "1002", "Main group": "Food"}, {"product": "tea", "Main group": None}],
}


def project(folder, checks="", tables=TABLES):
    write_shop(folder, tables)
    with (folder / "rollplan.toml").open("a") as file:
        file.write(checks)
    return folder


def entries(*bodies):
    """Each body is the lines of one check, with "; " between them."""
    return "".join("[[checks]]\n" + body.replace("; ", "\n") + "\n" for body in bodies)


def checks_of(folder):
    return own_checks(folder, {}, read_project(folder, {}))


def found(folder, *bodies):
    return checks_of(project(folder, entries(*bodies))).before_solve()


def verdicts(findings):
    return ["passed" if finding.passed else finding.severity for finding in findings]
