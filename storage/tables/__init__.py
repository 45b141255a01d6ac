"""The one reader of tables: text, Excel, Parquet and JSON, packed or not.

    file → members (`unpacking`) → sheets of text cells (`formats`) → header and data (`rows`)
    → Arrow (`arrow_table`) → `DataTable` → columns of numbers or names (`columns`)

`cells` says what a number or a missing value looks like. The reader of weather stations starts
from the same sheets, and uses the same rules for cells, comments and totals.
"""
