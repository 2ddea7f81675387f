"""One file for each format, all behind the protocol in `columns`."""
