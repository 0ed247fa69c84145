"""Signatures that more than one table of formats uses."""

from keynet.files.formats import opens_with

#: A GDB file may hold labels, and may hold definitions.
opens_as_gdb = opens_with(
    r"""(?:\w[\w:./-]*?|["'“].*?["'”])\s*:(?:\s*\(\s*(?:[)"]|[^()=\n]+=)|-)"""
    r"|(?i:MODIFY)\s*\(\s*[^?\s]"
)
