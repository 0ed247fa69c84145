"""An engine's status: what every node says of itself, and what the roster says of the machines."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from keynet import operations as ops
from keynet.errors import KeynetError, StorageError
from keynet.files.json_values import JsonObject
from keynet.node.serving.roster import Roster
from keynet.wire import failures
from keynet.wire.exchange import Exchange
from keynet.wire.packets import Address, address_text


def survey(exchange: Exchange, roster: Roster, done: Callable[[JsonObject], None]) -> None:
    """The counts of labels and concepts are this machine's."""
    roster.refresh(exchange.now)
    status: JsonObject = {}
    was_fresh = roster.is_fresh(exchange.now)  # before the counts are taken
    nodes = {
        at: {"machine": machine.name, "node": number, "address": address_text(at), "up": False}
        for machine in roster.machines
        for number, at in enumerate(machine.nodes)
    }
    awaited = set(nodes)

    def gather(address: Address, reply: bytes | KeynetError) -> None:
        try:
            found = ops.node_status.decode_result(failures.outcome(reply))
        except StorageError as error:
            nodes[address]["error"] = str(error)
        except KeynetError:
            pass
        else:
            nodes[address] |= found.node | {"up": True}
            if address in roster.own.nodes:
                status.update(found.engine)
        awaited.remove(address)
        if not awaited:
            status.update(nodes=list(nodes.values()), counters=dict(exchange.counters))
            done(status | {"scatter": _scatter(roster)} | _members(roster, was_fresh))

    for address in nodes:
        exchange.call(address, ops.node_status().encode(), partial(gather, address))


def _scatter(roster: Roster) -> JsonObject:
    policy = roster.policy
    index = f"the index of {policy.index_bytes / 1e6:,.0f} MB"
    budget = f"this machine's budget of {policy.budget_bytes / 1e6:,.0f} MB"
    if policy.mode == "always":
        reason = "--scatter is always" if roster.is_scattering else "there is only one node"
    elif policy.holds_all:
        reason = f"{index} fits in {budget}"
    elif roster.is_scattering:
        held = f"{sum(roster.held)} of the {len(roster.held)} partitions"
        reason = f"{index} does not fit in {budget}, so it holds {held}"
    else:
        reason = f"{index} does not fit in {budget}, but every partition is in its share"
    return {
        "mode": policy.mode,
        "scattering": roster.is_scattering,
        "reason": reason,
        "budget_bytes": policy.budget_bytes,
    }


def _members(roster: Roster, is_fresh: bool) -> JsonObject:
    if not roster.is_joined:
        return {}
    positions = {each["name"]: each["position"] for each in roster.state.get("members", ())}
    furthest = roster.highest_position()
    members = [
        {
            "name": machine.name,
            "address": address_text(machine.frontend),
            "partitions": sum(name == machine.name for each in roster.owners for name, _ in each),
            "lag": furthest - positions.get(machine.name, furthest),
        }
        for machine in roster.machines
    ]
    return {"machine": roster.own.name, "following": is_fresh, "members": members}
