"""`report.html`: the plan for people, in one file with no script and no link to the outside."""
