"""The processes behind a front-end: nodes, which search, and the registrar, which writes."""
