"""The folder, the report, videos, pictures and tables, from plain frames and rows."""
