"""From labels and named graphs as they are given to their stored forms: checked and numbered."""
