"""The Celery worker and its thin tasks."""

import logging
import socket
import warnings
from functools import cache
from typing import Any
from uuid import UUID

from celery import Celery, signals
from celery.exceptions import SecurityWarning
from sqlalchemy.exc import OperationalError

from snowshed.engine.warm_up import warm_up
from snowshed.forecasts.runner import Runner
from snowshed.settings import Settings
from snowshed.storage.database import connect, sessions_for
from snowshed_worker import pulse
from snowshed_worker.broker import RUN_FORECASTS, TASK_OF_QUEUE, celery_app

log = logging.getLogger(__name__)


def worker_app(settings: Settings) -> Celery:
    app = celery_app(settings)

    @cache  # on first use, so that each forked process has connections of its own
    def runner() -> Runner:
        return Runner(sessions_for(connect(settings.require("database_url"))), settings)

    @app.task(name=RUN_FORECASTS)
    def run_forecasts(request_ids: list[str]) -> None:
        try:
            runner().run([UUID(each) for each in request_ids])
        except OperationalError as error:
            log.warning("The database is unavailable; the scheduler will bring this work back: %s", error.orig)

    return app


def run_worker(settings: Settings) -> None:
    app = worker_app(settings)
    # Celery warns against root because of pickle, which this worker does not accept.
    warnings.filterwarnings("ignore", category=SecurityWarning)

    @signals.setup_logging.connect(weak=False)
    def keep_our_logging(**_: Any) -> None:
        """With a receiver here, Celery leaves the logging as it is."""

    @signals.worker_ready.connect(weak=False)
    def beat_from_the_event_loop(sender: Any, **_: Any) -> None:
        pulse.beat("worker")
        sender.timer.call_repeatedly(pulse.EVERY_SECONDS, pulse.beat, ("worker",))

    warm_up()
    app.worker_main(
        [
            "--quiet",
            "worker",
            f"--queues={','.join(TASK_OF_QUEUE)}",
            f"--concurrency={settings.worker_processes}",
            f"--hostname=snowshed@{socket.gethostname()}",
            "--without-gossip",
            "--without-mingle",
            "--without-heartbeat",
        ]
    )
