"""One stretch of monitoring, from a file or a database, as reports, exports and the page take it."""
