"""The one reader of tables: text, Excel, Parquet and JSON, packed or not."""
