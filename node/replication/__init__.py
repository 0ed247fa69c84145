"""Several machines: the shared log and the membership, both on NATS JetStream."""
