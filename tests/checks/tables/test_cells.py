import math
from dataclasses import replace

import polars as pl

from rollplan.checks.tables import check_tables
from rollplan.data.tables.findings import Finding
from rollplan.data.tables.inputs import INPUT_TABLES
from tests.checks.faults import SOUND, assert_faults, faults, project
from tests.projects import inputs_of, rows

DEMAND = "period site product quantity"


def test_a_sound_project_records_the_checks_that_it_passed():
    findings = check_tables(project())
    assert all(finding.passed for finding in findings)
    assert {"types", "required", "bounds", "keys", "reach"} <= {finding.check for finding in findings}


def test_every_declared_requirement_and_bound_is_enforced():
    sample = {"name": "x", "period": 1, "number": -200, "whole": -200}
    tables = {name: [{c.name: sample[c.kind] for c in table.columns}, {}] for name, table in INPUT_TABLES.items()}
    inputs = inputs_of(tables | {"demand": tables["demand"][:1], "supply": []})
    for name in ("demand", "supply"):
        inputs.tables[name] = pl.DataFrame(tables[name], inputs.tables[name].schema).with_columns(
            source_row=pl.Series([2, 3])
        )
    found = faults(inputs)
    for name, table in INPUT_TABLES.items():
        for column in table.columns:
            blank = f"error: {inputs.label(name)} row 3, {column.name}: the cell is blank"
            assert any(fault.startswith(blank) for fault in found) == column.required
            negative = f"error: {inputs.label(name)} row 2, {column.name}: -200 is out of range"
            assert any(fault.startswith(negative) for fault in found) == (column.kind in ("number", "whole"))


def test_numbers_that_cannot_be_planned_with_are_refused():
    inputs = project(
        demand=rows(DEMAND, (1, "Leeds", "sofa", math.nan), (1, "Leeds", "sofa", 1e18)),
        products=rows("product space", ("sofa", 0)),
        sites=rows("site capacity latitude", ("Plant", 1e30, 91)),
        lanes=rows("origin destination lead_time", ("Plant", "Leeds", 20260105)),
    )
    assert_faults(
        faults(inputs),
        "error: demand.csv row 4, quantity: nan is not a finite number",
        "error: demand.csv row 5, quantity: 1,000,000,000,000,000,000 is too large",
        "error: products.csv row 2, space: 0 is out of range…above 0",
        "error: sites.csv row 2, latitude: 91…from -90 to 90",
        "error: lanes.csv row 3, lead_time: 20,260,105 is too large",
    )


def test_a_long_list_of_offenders_is_capped():
    found = faults(project(demand=rows(DEMAND, *[(1, "Leeds", "sofa", -n) for n in range(1, 1301)])))
    assert [fault.split(",")[0] for fault in found] == [f"error: demand.csv row {row}" for row in range(4, 9)]
    assert found[-1].endswith("(and 1,295 more like it)")


def test_a_column_of_the_wrong_type_is_reported_alone():
    inputs = project()
    inputs.tables["demand"] = inputs.tables["demand"].cast({"quantity": pl.String})
    assert_faults(faults(inputs), "error: demand.csv: quantity holds String values")


def test_rows_that_reading_dropped_cause_no_further_errors():
    inputs = inputs_of(SOUND | {"lanes": [], "products": rows("product space", ("sofa", -1))})
    unread = Finding("number", "lanes", "lanes.csv row 2, unit_cost: #N/A")
    assert_faults(faults(inputs, findings=(unread,)), "error: lanes.csv row 2", "error: products.csv row 2")
    assert_faults(faults(inputs), "error: demand.csv row 2, site", "warning: supply.csv", "error: products.csv")


def test_a_blank_name_causes_no_further_errors():
    inputs = inputs_of(SOUND | {"lanes": rows("origin destination unit_cost", (None, "Leeds", 2))})
    assert_faults(faults(inputs), "error: lanes.csv row 2, origin: the cell is blank")


def test_names_are_never_evaluated():
    name = "{0} @x `y` $PARAMETER ') or 1/0 # ${HOME} [bold]"
    assert f'nothing reaches "{name}"' in faults(project(demand=rows(DEMAND, (1, name, "sofa", 1))))[0]


def test_an_empty_project_keeps_what_reading_found():
    missing = Finding("present", "demand", "There is no demand table.")
    assert check_tables(replace(inputs_of({}), findings=(missing,))) == [missing]
