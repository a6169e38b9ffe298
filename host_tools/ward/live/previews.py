"""The waveform preview. It costs the patch's battery, so it runs only while a page keeps asking."""

import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from edge.protocol import Preview, Record
from host_tools.ward.collector import Collector

LEASE_S = 3.0
FRESH_S = 2.0
PIECES_KEPT = 64


@dataclass
class _Lease:
    lead: int | None
    renewed_s: float
    pieces: deque[tuple[float, Preview]] = field(default_factory=lambda: deque(maxlen=PIECES_KEPT))


class Previews:
    def __init__(self, collector: Collector) -> None:
        self._collector = collector
        self._leases: dict[int, _Lease] = {}
        collector.subscribe(self._heard)

    def renew(self, patch: int, lead: int | None) -> list[dict[str, Any]]:
        """The pieces that arrived lately."""
        now_s, lease = time.monotonic(), self._leases.get(patch)
        if lease is None or lease.lead != lead:
            if not self._collector.set_preview(patch, True, lead):
                return []
            lease = self._leases[patch] = _Lease(lead, now_s)
        lease.renewed_s = now_s
        return [
            {
                "time_s": piece.time_s,
                "rate_hz": piece.rate_hz,
                "lead": piece.lead,
                "abdominal_uv": [round(uv, 1) for uv in piece.abdominal_uv],
                "fetal_uv": [round(uv, 1) for uv in piece.fetal_uv],
            }
            for arrived_s, piece in lease.pieces.copy()
            if now_s - arrived_s < FRESH_S
        ]

    def _heard(self, patch: int, _session: int, message: Record | Preview) -> None:
        now_s, lease = time.monotonic(), self._leases.get(patch)
        if lease and now_s - lease.renewed_s > LEASE_S:
            self._collector.set_preview(patch, False)
            self._leases.pop(patch, None)
        elif lease and isinstance(message, Preview):
            lease.pieces.append((now_s, message))
