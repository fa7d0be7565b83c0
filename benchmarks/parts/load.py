"""Polling a loopback port from sixteen connections, with a client too light to be the limit."""

import asyncio
import random
import re
import time

import numpy as np

CONNECTIONS = 16


async def _poll(port, key, plant_ids, is_over, latencies):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    while not is_over():
        started = time.perf_counter()
        writer.write(
            f"GET /v1/plants/{random.choice(plant_ids)}/scada HTTP/1.1\r\nHost: x\r\nX-API-Key: {key}\r\n\r\n".encode()
        )
        head = await reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
        latencies.append(time.perf_counter() - started)
    writer.close()


def poll(port, key, plant_ids, seconds):
    """Requests a second, and the 99th percentile of their time in ms."""
    latencies, started = [], time.perf_counter()

    async def run():
        def is_over():
            return time.perf_counter() - started > seconds

        await asyncio.gather(*(_poll(port, key, plant_ids, is_over, latencies) for _ in range(CONNECTIONS)))

    asyncio.run(run())
    return len(latencies) / (time.perf_counter() - started), 1000 * np.percentile(latencies, 99)
