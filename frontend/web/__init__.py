"""The HTTP API and the web page, served by a process of their own."""
