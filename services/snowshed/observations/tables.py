"""What operators send about their plants."""

from datetime import datetime
from uuid import UUID

from sqlalchemy.orm import Mapped, mapped_column

from snowshed.plants.tables import plant_reference
from snowshed.storage.database import Base


class ReadingDay(Base):
    """The readings of one kind that begin in one UTC day, at the step they were sent in."""

    __tablename__ = "readings"

    plant_id: Mapped[UUID] = plant_reference(primary_key=True)
    kind: Mapped[str] = mapped_column(primary_key=True)
    day: Mapped[datetime] = mapped_column(primary_key=True)
    samples: Mapped[bytes]
    """For each series, its starts, ends and values."""
    received_at: Mapped[datetime]
