"""Datagrams: the paper's packets, and the calls that carry everything else. No sockets here."""
