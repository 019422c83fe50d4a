"""Stream schemas, the site, and one reference model per protocol. No files, no SQL, no printing."""
