"""The first schema."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "alert_channels",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("url", sa.Text(), nullable=False),
        sa.Column("secret", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("alert_channels_pkey")),
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("plant_ids", sa.ARRAY(sa.Uuid()), nullable=True),
        sa.Column("prefix", sa.Text(), nullable=False),
        sa.Column("sha256", sa.LargeBinary(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True), nullable=True),
        sa.PrimaryKeyConstraint("id", name=op.f("api_keys_pkey")),
        sa.UniqueConstraint("sha256", name=op.f("api_keys_sha256_key")),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("value", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", "label", name=op.f("counters_pkey")),
    )
    op.create_table(
        "plants",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("spec", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("updated_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name=op.f("plants_pkey")),
        sa.UniqueConstraint("number", name=op.f("plants_number_key")),
    )
    op.create_index(op.f("plants_name_idx"), "plants", ["name"], unique=False)
    op.create_table(
        "sign_ins",
        sa.Column("sha256", sa.LargeBinary(), nullable=False),
        sa.Column("key_sha256", sa.LargeBinary(), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("sha256", name=op.f("sign_ins_pkey")),
    )
    op.create_table(
        "weather_cache",
        sa.Column("provider", sa.Text(), nullable=False),
        sa.Column("site", sa.Text(), nullable=False),
        sa.Column("asked_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("asked_until", sa.DateTime(timezone=True), nullable=False),
        sa.Column("expires_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("weather", sa.LargeBinary(), nullable=False),
        sa.Column("sources", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("flags", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("elevation_m", sa.Double(), nullable=True),
        sa.Column("last_modified", sa.Text(), nullable=True),
        sa.PrimaryKeyConstraint("provider", "site", name=op.f("weather_cache_pkey")),
    )
    op.create_table(
        "weather_quota",
        sa.Column("provider", sa.Text(), nullable=False),
        sa.Column("seconds", sa.Integer(), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("calls", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("provider", "seconds", name=op.f("weather_quota_pkey")),
    )
    op.create_table(
        "alert_deliveries",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("channel_id", sa.Uuid(), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=True),
        sa.Column("payload", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("status", sa.Text(), server_default="pending", nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("release_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("failures", sa.Integer(), server_default="0", nullable=False),
        sa.Column("failing_since", sa.DateTime(timezone=True), nullable=True),
        sa.Column("not_before", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("attempt_id", sa.Uuid(), nullable=True),
        sa.ForeignKeyConstraint(
            ["channel_id"], ["alert_channels.id"], name=op.f("alert_deliveries_channel_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("alert_deliveries_pkey")),
    )
    op.create_index(
        op.f("alert_deliveries_channel_id_number_idx"), "alert_deliveries", ["channel_id", "number"], unique=False
    )
    op.create_index(
        "alert_deliveries_pending_idx",
        "alert_deliveries",
        ["channel_id", "release_at", "number"],
        unique=False,
        postgresql_where=sa.text("status = 'pending'"),
    )
    op.create_table(
        "alert_rules",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=True),
        sa.Column("channel_ids", postgresql.ARRAY(sa.Uuid()), nullable=False),
        sa.Column("threshold_kwh", sa.Double(), nullable=True),
        sa.Column("threshold_fraction", sa.Double(), nullable=True),
        sa.Column("quiet_from", sa.Time(), nullable=True),
        sa.Column("quiet_until", sa.Time(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("alert_rules_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("alert_rules_pkey")),
    )
    op.create_index(op.f("alert_rules_plant_id_idx"), "alert_rules", ["plant_id"], unique=False)
    op.create_table(
        "clearing_advice",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("net_gain", sa.Double(), nullable=True),
        sa.Column("energy_gain_kwh", sa.Double(), nullable=False),
        sa.Column("advice", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("clearing_advice_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", name=op.f("clearing_advice_pkey")),
    )
    op.create_table(
        "dispatches",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("advice", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("history", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("doubted_since", sa.DateTime(timezone=True), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=op.f("dispatches_plant_id_fkey"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("dispatches_pkey")),
    )
    op.create_index(
        "dispatches_one_open_idx",
        "dispatches",
        ["plant_id"],
        unique=True,
        postgresql_where=sa.text("closed_at IS NULL"),
    )
    op.create_index(op.f("dispatches_plant_id_closed_at_idx"), "dispatches", ["plant_id", "closed_at"], unique=False)
    op.create_table(
        "forecast_requests",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("trigger", sa.Text(), nullable=False),
        sa.Column("queue", sa.Text(), nullable=False),
        sa.Column("days", sa.Integer(), nullable=False),
        sa.Column("idempotency_key", sa.Text(), nullable=True),
        sa.Column("request_id", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), server_default="queued", nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("lost_workers", sa.Integer(), server_default="0", nullable=False),
        sa.Column("not_before", sa.DateTime(timezone=True), server_default=sa.text("now()"), nullable=False),
        sa.Column("woken_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("lease", sa.Uuid(), nullable=True),
        sa.Column("lease_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("forecast_id", sa.Uuid(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("forecast_requests_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("forecast_requests_pkey")),
        sa.UniqueConstraint("plant_id", "idempotency_key", name=op.f("forecast_requests_plant_id_idempotency_key_key")),
    )
    op.create_index(
        op.f("forecast_requests_finished_at_idx"),
        "forecast_requests",
        ["finished_at"],
        unique=False,
        postgresql_where=sa.text("finished_at IS NOT NULL"),
    )
    op.create_index(
        "forecast_requests_open_idx",
        "forecast_requests",
        ["status", "plant_id"],
        unique=False,
        postgresql_where=sa.text("finished_at IS NULL"),
    )
    op.create_index(
        op.f("forecast_requests_plant_id_number_idx"), "forecast_requests", ["plant_id", "number"], unique=False
    )
    op.create_table(
        "forecasts",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("plant_revision", sa.Integer(), nullable=False),
        sa.Column("issued_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("timezone", sa.Text(), nullable=False),
        sa.Column("snow_model", sa.Text(), nullable=False),
        sa.Column("snow_model_version", sa.Integer(), nullable=False),
        sa.Column("snowshed_version", sa.Text(), nullable=False),
        sa.Column("sources", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("flags", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("days", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("expected_clear_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("earliest_clear_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("latest_clear_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("ac_power_kw", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("ac_power_p10_kw", sa.ARRAY(sa.REAL()), nullable=True),
        sa.Column("ac_power_p90_kw", sa.ARRAY(sa.REAL()), nullable=True),
        sa.Column("ac_power_snow_free_kw", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("snow_coverage_fraction", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("snow_loss_fraction", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("poa_global", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("array_names", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("details", sa.LargeBinary(), nullable=False),
        sa.Column("weather", sa.LargeBinary(), nullable=False),
        sa.Column("is_day_ahead", sa.Boolean(), nullable=True),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=op.f("forecasts_plant_id_fkey"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("forecasts_pkey")),
    )
    op.create_index(
        op.f("forecasts_issued_at_idx"),
        "forecasts",
        ["issued_at"],
        unique=False,
        postgresql_where=sa.text("is_day_ahead IS NULL"),
    )
    op.create_index(op.f("forecasts_plant_id_issued_at_idx"), "forecasts", ["plant_id", "issued_at"], unique=False)
    op.create_table(
        "plant_revisions",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("spec", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("plant_revisions_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", "revision", name=op.f("plant_revisions_pkey")),
    )
    op.create_table(
        "plant_status",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("region", sa.Integer(), nullable=False),
        sa.Column("refresh_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("replay_from", sa.DateTime(timezone=True), nullable=True),
        sa.Column("evidence_count", sa.Integer(), server_default="0", nullable=False),
        sa.Column("learning_reset_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("terrain_elevation_m", sa.Double(), nullable=True),
        sa.Column("latest_forecast_id", sa.Uuid(), nullable=True),
        sa.Column("forecast_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("last_error", sa.Text(), nullable=True),
        sa.Column("board_start", sa.DateTime(timezone=True), nullable=True),
        sa.Column("board", sa.LargeBinary(), nullable=True),
        sa.Column("is_estimated", sa.Boolean(), nullable=True),
        sa.Column("has_shortfall", sa.Boolean(), nullable=True),
        sa.Column("cover_now", sa.Double(), nullable=True),
        sa.Column("tomorrow_kwh", sa.Double(), nullable=True),
        sa.Column("tomorrow_loss_kwh", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("plant_status_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", name=op.f("plant_status_pkey")),
    )
    op.create_index(op.f("plant_status_refresh_at_idx"), "plant_status", ["refresh_at"], unique=False)
    op.create_table(
        "readings",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("day", sa.DateTime(timezone=True), nullable=False),
        sa.Column("samples", sa.LargeBinary(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=op.f("readings_plant_id_fkey"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("plant_id", "kind", "day", name=op.f("readings_pkey")),
    )
    op.create_table(
        "snow_history",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("starts_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("ends_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("known_since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("snow_model", sa.Text(), nullable=False),
        sa.Column("array_names", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("coverage", sa.LargeBinary(), nullable=False),
        sa.Column("weather", sa.LargeBinary(), nullable=False),
        sa.Column("checkpoint", sa.LargeBinary(), nullable=True),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("snow_history_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", "starts_at", name=op.f("snow_history_pkey")),
    )
    op.create_index(
        op.f("snow_history_starts_at_idx"),
        "snow_history",
        ["starts_at"],
        unique=False,
        postgresql_where=sa.text("checkpoint IS NOT NULL"),
    )
    op.create_table(
        "snow_reports",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("observed_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("array_name", sa.Text(), nullable=False),
        sa.Column("coverage", sa.Double(), nullable=False),
        sa.Column("note", sa.Text(), nullable=True),
        sa.Column("reported_by", sa.Text(), nullable=False),
        sa.Column("received_at", sa.DateTime(timezone=True), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("snow_reports_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("snow_reports_pkey")),
        sa.UniqueConstraint(
            "plant_id", "observed_at", "array_name", name=op.f("snow_reports_plant_id_observed_at_array_name_key")
        ),
    )
    op.create_table(
        "snow_states",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("valid_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("known_since", sa.DateTime(timezone=True), nullable=False),
        sa.Column("snow_model", sa.Text(), nullable=False),
        sa.Column("plant_coverage", sa.Double(), nullable=False),
        sa.Column("array_names", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("coverage", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("variables", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("snow_states_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", name=op.f("snow_states_pkey")),
    )
    op.create_table(
        "studies",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("request", postgresql.JSONB(astext_type=sa.Text()), nullable=False),
        sa.Column("request_id", sa.Text(), nullable=True),
        sa.Column("status", sa.Text(), server_default="queued", nullable=False),
        sa.Column("cause", sa.Text(), nullable=True),
        sa.Column("progress_fraction", sa.Double(), server_default="0", nullable=False),
        sa.Column("attempts", sa.Integer(), server_default="0", nullable=False),
        sa.Column("lease_until", sa.DateTime(timezone=True), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True), nullable=True),
        sa.Column("result", postgresql.JSONB(astext_type=sa.Text()), nullable=True),
        sa.Column("html", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=op.f("studies_plant_id_fkey"), ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name=op.f("studies_pkey")),
    )
    op.create_index(
        "studies_open_idx", "studies", ["number"], unique=False, postgresql_where=sa.text("finished_at IS NULL")
    )
    op.create_index(op.f("studies_plant_id_number_idx"), "studies", ["plant_id", "number"], unique=False)
    op.create_table(
        "alert_attempts",
        sa.Column("id", sa.Uuid(), nullable=False),
        sa.Column("number", sa.BigInteger(), sa.Identity(always=False), nullable=False),
        sa.Column("delivery_id", sa.Uuid(), nullable=False),
        sa.Column("started_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("succeeded", sa.Boolean(), nullable=True),
        sa.Column("detail", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(
            ["delivery_id"], ["alert_deliveries.id"], name=op.f("alert_attempts_delivery_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("alert_attempts_pkey")),
    )
    op.create_index(op.f("alert_attempts_delivery_id_idx"), "alert_attempts", ["delivery_id"], unique=False)
    op.create_table(
        "alert_conditions",
        sa.Column("plant_id", sa.Uuid(), nullable=False),
        sa.Column("rule_id", sa.Uuid(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(
            ["plant_id"], ["plants.id"], name=op.f("alert_conditions_plant_id_fkey"), ondelete="CASCADE"
        ),
        sa.ForeignKeyConstraint(
            ["rule_id"], ["alert_rules.id"], name=op.f("alert_conditions_rule_id_fkey"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("plant_id", "rule_id", "subject", name=op.f("alert_conditions_pkey")),
    )
    # Written every hour and seldom read, so compressing it costs more than it saves.
    op.execute("ALTER TABLE weather_cache ALTER COLUMN weather SET STORAGE EXTERNAL")
