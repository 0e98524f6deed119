"""The path from a user's own file to a report: lake, fit, scenarios, report."""
