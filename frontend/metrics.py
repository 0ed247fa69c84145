"""This machine's status, for Prometheus."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector

from keynet.files.json_values import JsonObject

_FRONTEND_COUNTERS = {
    "queries": "Queries handed to a home node, repeats included",
    "refused": "Packets answered with an error",
    "shed": "Requests refused as busy",
    "dropped": "Datagrams that made no sense",
    "unauthenticated": "Datagrams without a good seal",
    "replayed": "Sealed datagrams that had come before",
}
_NODE_COUNTERS = {
    "searches": "Searches that the node was home to",
    "incomplete": "Answers marked incomplete",
    "shed": "Queries refused as busy",
    "retries": "Calls to peers that were repeated",
    "stood_in": "Requests that a peer left to the home node",
}
_NODE_GAUGES = {
    "up": "Whether the node answers",
    "partitions": "Partitions that live on the node",
    "index_bytes": "The size of those partitions",
    "memory_bytes": "The node's resident memory",
}


class StatusCollector(Collector):
    def __init__(self, status: Callable[[], JsonObject]) -> None:
        self._status = status

    def collect(self) -> Iterator[Metric]:
        status = self._status()
        gauges = {
            "labels": ("Labels in this machine's repository", status.get("labels")),
            "log_position": ("Log records that it has applied", status.get("log_position")),
        }
        nodes = status["nodes"]
        if "members" in status:
            (own,) = (each for each in status["members"] if each["name"] == status["machine"])
            nodes = [node for node in nodes if node["machine"] == own["name"]]
            gauges["members"] = "Machines in the cluster", len(status["members"])
            gauges["lag"] = "Log records by which it trails the furthest member", own["lag"]
            gauges["following"] = "Whether it is level with the log", status["following"]
        for name, (meaning, value) in gauges.items():
            if value is not None:
                yield GaugeMetricFamily(f"keynet_{name}", meaning, value)
        for name, meaning in _FRONTEND_COUNTERS.items():
            yield CounterMetricFamily(
                f"keynet_frontend_{name}", meaning, status["counters"].get(name, 0)
            )
        for name, meaning in _NODE_GAUGES.items():
            gauge = GaugeMetricFamily(f"keynet_node_{name}", meaning, labels=["node"])
            for node in nodes:
                if name in node:
                    gauge.add_metric([str(node["node"])], node[name])
            yield gauge
        for name, meaning in _NODE_COUNTERS.items():
            counter = CounterMetricFamily(f"keynet_node_{name}", meaning, labels=["node"])
            for node in nodes:
                if node["up"]:
                    counter.add_metric([str(node["node"])], node["counters"].get(name, 0))
            yield counter
        histogram = HistogramMetricFamily(
            "keynet_node_search_seconds", "How long its searches took", labels=["node"]
        )
        for node in nodes:
            if latency := node.get("latency"):
                bounds = [*map(str, latency["bounds_s"]), "+Inf"]
                buckets = list(zip(bounds, latency["counts"], strict=True))
                histogram.add_metric([str(node["node"])], buckets, latency["sum_s"])
        yield histogram


def serve(host: str, port: int, status: Callable[[], JsonObject]) -> Callable[[], None]:
    """Serve /metrics from threads of its own. Returns what stops it."""
    registry = CollectorRegistry()
    registry.register(StatusCollector(status))
    server, _ = start_http_server(port, host, registry)
    return server.shutdown
