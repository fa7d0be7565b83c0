"""Asking a provider once for all the plants that share a site, and keeping its reply until it expires."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select

from snowshed import clock
from snowshed.feeds.tables import CachedReply
from snowshed.storage import bulk, counters
from snowshed.storage.database import Sessions, one_of
from snowshed.storage.documents import dump_records, load_flags, load_sources
from snowshed.storage.packing import pack_weather, unpack_weather
from snowshed.timeline import DAY, HOUR, floor_day
from snowshed.weather.providers.base import Provider, Reply, Site, WeatherError


@dataclass(frozen=True)
class Ask:
    start: datetime
    end: datetime
    fresh: bool = False
    """Somebody asked for this forecast and expects the newest weather, or the last try failed."""

    def merged(self, other: "Ask") -> "Ask":
        return Ask(min(self.start, other.start), max(self.end, other.end), self.fresh or other.fresh)


class Cache:
    """With no database it keeps nothing."""

    def __init__(self, sessions: Sessions | None = None) -> None:
        self._sessions = sessions

    def replies(self, provider: Provider, asks: Mapping[Site, Ask]) -> dict[Site, Reply | WeatherError]:
        now = clock.now()
        rows = self._read(provider.name, asks)
        results: dict[Site, Reply | WeatherError] = {}
        due: dict[tuple[datetime, datetime], list[Site]] = {}
        for site, ask in asks.items():
            row = rows.get(site)
            if row and row.expires_at > now and (not provider.may_ask_early or _answers(row, ask)):
                results[site] = _reply(row)
            else:
                due.setdefault((floor_day(ask.start), floor_day(ask.end)), []).append(site)
        for (start, last_day), sites in due.items():
            previous = {site: _reply(rows[site]) for site in sites if site in rows and not provider.may_ask_early}
            end = last_day + DAY - HOUR
            fetched = dict(zip(sites, provider.fetch(sites, start, end, previous), strict=True))
            self._write(provider.name, fetched, Ask(start, end))
            results |= fetched
        return results

    def _read(self, provider: str, sites: Collection[Site]) -> dict[Site, CachedReply]:
        if self._sessions is None:
            return {}
        by_key = {site.key: site for site in sites}
        with self._sessions() as session:
            query = select(CachedReply).where(CachedReply.provider == provider, one_of(CachedReply.site, by_key))
            return {by_key[row.site]: row for row in session.scalars(query)}

    def _write(self, provider: str, fetched: Mapping[Site, Reply | WeatherError], ask: Ask) -> None:
        rows = [
            {
                "provider": provider,
                "site": site.key,
                "asked_from": ask.start,
                "asked_until": ask.end,
                "expires_at": reply.expires_at,
                "starts_at": reply.weather.start,
                "weather": pack_weather(reply.weather),
                "sources": dump_records(reply.weather.sources),
                "flags": dump_records(reply.weather.flags),
                "elevation_m": reply.elevation_m,
                "last_modified": reply.last_modified,
            }
            # In one order, so that two workers cannot deadlock.
            for site, reply in sorted(fetched.items(), key=lambda item: item[0].key)
            if isinstance(reply, Reply)
        ]
        if self._sessions is not None:
            with self._sessions.begin() as session:
                bulk.upsert(session, CachedReply, rows)
                if failures := len(fetched) - len(rows):
                    counters.count(session, "provider_errors", provider, failures)


def _answers(row: CachedReply, ask: Ask) -> bool:
    return not ask.fresh and row.asked_from <= ask.start and ask.end <= row.asked_until


def _reply(row: CachedReply) -> Reply:
    weather = unpack_weather(row.starts_at, row.weather, *load_sources(row.sources))
    return Reply(weather.flagged(*load_flags(row.flags)), row.expires_at, row.elevation_m, row.last_modified)
