"""From a file to `Quotes`, in five steps: decoding, finding the table, naming columns, parsing, checking."""
