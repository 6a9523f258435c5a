"""What an answer looks like: text, tables and charts as data, and how each is shown."""
