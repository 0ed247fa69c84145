"""Whether this machine may answer a read now, and the reads that wait until it may.

A machine that holds its lease (`node/replication/lease.py`) has every acknowledged write. One that
does not asks the other members directly how they stand, since its registrar, its disk or its way to
NATS may be what has failed. If none of them follows the log either, and none is further along, then
no write can have been acknowledged without it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum, auto
from functools import partial
from typing import NamedTuple

from keynet import limits
from keynet import operations as ops
from keynet.errors import KeynetError
from keynet.node.serving.roster import FRESH_S, REPORT_TIME_S, Roster
from keynet.node.store.repository import Repository
from keynet.operations.records import MemberReport
from keynet.wire import failures
from keynet.wire.exchange import TICK_S, Exchange
from keynet.wire.failures import IncompleteError

STALE_NOTICE = (
    "this machine has lost touch with the cluster's log, so the latest writes may be missing"
)
_POLL_GAP_S = REPORT_TIME_S / 4
_IDLE_S = 0.25


class Standing(IntEnum):
    """How sure a machine is that it has every acknowledged write, from least to most."""

    #: Another member is further along, or follows the log while this one does not.
    BEHIND = auto()
    #: Too few members answer to tell.
    UNSURE = auto()
    #: A majority of the members answer, and are as this one is.
    LIKELY_LEVEL = auto()
    #: All of them are.
    LEVEL = auto()
    #: It holds its lease, or is in no cluster.
    CURRENT = auto()


class _HeldRead(NamedTuple):
    since: float
    enough: Standing
    resume: Callable[[Standing], None]


class Freshness:
    """Its process must call `wake` as `delay` asks. The time is that of the `exchange`."""

    def __init__(self, roster: Roster, repository: Repository, exchange: Exchange) -> None:
        self._roster, self._repository, self._exchange = roster, repository, exchange
        #: By machine name: when it was asked, and what it said.
        self._reports: dict[str, tuple[float, MemberReport]] = {}
        self._poll_at = self._changed_at = 0.0
        self._standing, self._is_catching_up = Standing.CURRENT, False
        self.held: list[_HeldRead] = []

    def report(self) -> MemberReport:
        """What this machine tells another that asks."""
        self._repository.refresh()
        return MemberReport(self._repository.position, self._roster.is_fresh(self._exchange.now))

    def standing(self) -> Standing:
        now = self._exchange.now
        standing = Standing.CURRENT if self._roster.is_fresh(now) else self._among_members(now)
        state = standing, self._roster.is_catching_up(now)
        if state != (self._standing, self._is_catching_up):
            (self._standing, self._is_catching_up), self._changed_at = state, now
        return standing

    def _among_members(self, now: float) -> Standing:
        roster, position = self._roster, self.report().position
        reports = [each for at, each in self._reports.values() if now < at + REPORT_TIME_S]
        if roster.highest_position() > position or any(
            each.is_following or each.position > position for each in reports
        ):
            return Standing.BEHIND
        if not roster.has_followed() or 2 * (len(reports) + 1) <= len(roster.machines):
            return Standing.UNSURE
        return Standing.LEVEL if len(reports) + 1 >= len(roster.machines) else Standing.LIKELY_LEVEL

    def wait_for(self, enough: Standing, resume: Callable[[Standing], None]) -> None:
        """Call `resume` later: once the standing is `enough`, or waiting is of no more use."""
        self.held.append(_HeldRead(self._exchange.now, enough, resume))

    def refusal(self) -> IncompleteError:
        """For a read that this machine will not answer."""
        name = self._roster.own.name
        if self._is_catching_up:
            state = "is still catching up with the cluster's log"
        else:
            state = "is not following the cluster's log"
        lack = "lacks" if self._standing == Standing.BEHIND else "may lack"
        return IncompleteError(
            f"the machine {name} {state}, and {lack} the latest writes",
            "Try again, or give the addresses of other members too. Its own log says why.",
        )

    def wake(self) -> None:
        now, roster = self._exchange.now, self._roster
        if not roster.is_joined:
            return
        standing = self.standing()
        # It begins just before the lease ends, so that the answers are there by then.
        if now >= self._poll_at and now > roster.state["fresh_at"] + FRESH_S - 2 * _IDLE_S:
            self._poll(now)
        if self.held:
            wait_s = limits.CATCH_UP_WAIT_S if self._is_catching_up else limits.STALE_WAIT_S
            held, self.held = self.held, []
            for read in held:
                if standing >= read.enough or now >= min(read.since, self._changed_at) + wait_s:
                    read.resume(standing)
                else:
                    self.held.append(read)

    def delay(self) -> float:
        if self.held:
            return TICK_S
        return _IDLE_S if self._standing == Standing.CURRENT else _POLL_GAP_S

    def _poll(self, now: float) -> None:
        self._poll_at = now + _POLL_GAP_S / 2
        others = [each for each in self._roster.machines if each.name != self._roster.own.name]
        self._reports = {e.name: self._reports[e.name] for e in others if e.name in self._reports}
        for machine in others:
            done = partial(self._on_report, machine.name, now)
            self._exchange.call(machine.frontend, ops.member_report().encode(), done, _POLL_GAP_S)

    def _on_report(self, name: str, asked_at: float, reply: bytes | KeynetError) -> None:
        with suppress(KeynetError):
            report = ops.member_report.decode_result(failures.outcome(reply))
            if name not in self._reports or self._reports[name][0] < asked_at:
                self._reports[name] = asked_at, report
