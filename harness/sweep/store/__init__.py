"""From records to the journal, the cache, the tables and the manifest."""
