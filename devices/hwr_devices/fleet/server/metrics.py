"""The fleet's state as Prometheus metrics. They name no device."""

from collections.abc import Iterator
from datetime import datetime

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from hwr_devices.fleet.alerts import SILENT_HOURS, silent
from hwr_devices.fleet.ledger import Repository
from hwr_devices.fleet.registry import Registry
from hwr_devices.fleet.server.news import News
from hwr_devices.fleet.status import Status, fleet_status


class FleetMetrics(Collector):
    """Reads the repository at each scrape."""

    def __init__(self, repo: Repository, news: News) -> None:
        self._repo, self._news = repo, news

    def collect(self) -> Iterator[Metric]:
        with Registry(self._repo) as registry:
            status = fleet_status(self._repo, registry)
        enrolled = [each for each in status.devices if not each.revoked]
        for name, meaning, value in (
            ("devices", "Enrolled devices", len(enrolled)),
            (
                "devices_failing",
                "Devices whose last attempt failed",
                sum(x.failing for x in enrolled),
            ),
            (
                "devices_silent",
                "Devices with no report for a day",
                len(silent(enrolled, SILENT_HOURS)),
            ),
            ("devices_waiting", "Devices that wait to be woken", self._news.waiting),
            ("warnings", "Warnings that hwr-fleet status would print", len(status.warnings)),
        ):
            yield GaugeMetricFamily(f"hwr_fleet_{name}", meaning, value)
        expiry = GaugeMetricFamily(
            "hwr_fleet_expiry_timestamp_seconds", "When signatures expire", labels=["role"]
        )
        for role, when in (("root", status.root_expires), ("timestamp", status.expires)):
            expiry.add_metric([role], datetime.fromisoformat(when).timestamp() if when else 0)
        yield expiry
        yield from _of_releases(status)


def _of_releases(status: Status) -> Iterator[Metric]:
    """Only those in use are listed, so that the series do not pile up over the years."""
    labels = ["release", "state"]
    devices = GaugeMetricFamily("hwr_fleet_release_devices", "Devices that have it", labels=labels)
    halted = GaugeMetricFamily("hwr_fleet_release_halted", "1 if it is halted", labels=labels)
    images = CounterMetricFamily(
        "hwr_fleet_images", "Images given to the release's model", labels=["release", "outcome"]
    )
    for each in status.releases:
        if each.devices or each.state in ("stable", "staged"):
            devices.add_metric([number := str(each.number), each.state], each.devices)
            halted.add_metric([number, each.state], int(bool(each.halted)))
            images.add_metric([number, "accepted"], each.accepted)
            images.add_metric([number, "rejected"], each.read - each.accepted - each.errors)
            images.add_metric([number, "error"], each.errors)
    yield from (devices, halted, images)
