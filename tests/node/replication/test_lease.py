from random import Random

import pytest

from keynet.node.replication.lease import STALE_S, Lease, WriteHistory

STEP_S = 0.01


@pytest.mark.parametrize("seed", range(20))
def test_a_machine_with_a_lease_has_every_acknowledged_write(seed):
    """A member stalls and recovers at random. Its reports take up to 50 ms to reach the writer."""
    rng, lease, history = Random(seed), Lease(), WriteHistory()
    end = applied = heard = acknowledged = leased_steps = skipped = 0
    unacknowledged, reports, stalled_until = [], [], 0.0
    for step in range(12_000):
        now = step * STEP_S
        if rng.random() < 0.3:
            end += 1
            history.add(end, now)
            unacknowledged.append((end, now))
        if rng.random() < 0.05:
            lease.observe_end(now, end, now)
        if now >= stalled_until:
            applied = min(end, applied + rng.choice([0, 1, 1_000]))
            reports.append((now + rng.random() * 0.05, applied))
            lease.reach(applied, now)
            stalled_until = now + (rng.random() * 6 if rng.random() < 0.005 else 0)
        while reports and reports[0][0] <= now:
            heard = reports.pop(0)[1]
        for sequence, made_at in list(unacknowledged):
            if not history.overdue(now) <= heard < sequence or now >= made_at + STALE_S:
                skipped += heard < sequence and now == made_at
                acknowledged = max(acknowledged, sequence)
                unacknowledged.remove((sequence, made_at))
        if lease.is_held(now):
            leased_steps += 1
            assert applied >= acknowledged
    assert leased_steps > 3_000
    assert skipped > 100  # a stuck member does not hold up every write
