"""The one way in for tables: text, Excel, Parquet and JSON, as people save them."""
