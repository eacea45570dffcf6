# Read by pyswarms in place of its own set-up, which would take over logging and write report.log.
version: 1
incremental: true
