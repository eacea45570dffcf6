"""Files as people save them, turned into checked tables.

A reader declares a `Layout` of `Column`s (`layout`), and reads one file with `table.read_sheet` and `table.read_table`,
or a folder or workbook of several tables with `source.open_source`. Faults gather in `findings.Findings`, so that all
are shown at once.
"""
