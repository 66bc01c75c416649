"""Cutting each policy's time into policy years or calendar years."""

from collections.abc import Sequence

from pawspan.engine.notices import Refusal
from pawspan.ingest import duck
from pawspan.ingest.description import Description

PERIODS = ("policy_year", "calendar_year")
_INSTANT = 1e-7  # years at risk, for a death at the very start of a period


def cut(
    connection: duck.Connection, dataset: Description, lives: str, periods: Sequence[str]
) -> str:
    """SQL for `lives` with a row for each period that it touches. Policy years count from 1."""
    is_dated = "left_at" in connection.table("typed").columns
    if not is_dated and ("calendar_year" in periods or dataset.reading.study_start):
        detail = (
            f"`{periods[-1]}` needs each policy's dates, and this dataset has kept none. If its "
            "file has them, upload it again."
        )
        raise Refusal("dates_needed", detail, field="group_by")
    start, end = ("epoch(entered_at)", "epoch(left_at)") if is_dated else ("entry_age", "exit_age")
    joined = "joined_at" if is_dated else "entry_age"
    if header := dataset.columns.get("animal_id"):  # a renewal's row goes on from the first one
        own = f"lower(bare(c{dataset.headers.index(header)}))"
        joined = f"if({own} IS NULL, {joined}, min({joined}) OVER (PARTITION BY {own}))"
    lives = f"(SELECT *, {start} AS since, {end} AS till, {joined} AS joined FROM {lives})"
    for period in periods:
        lives = _pieces(lives, period, is_dated)
    return lives


def _pieces(lives: str, period: str, is_dated: bool) -> str:
    def number(time: str) -> str:
        if not is_dated:
            return f"floor({time} - joined + 1e-9)::BIGINT + 1"
        moment = f"make_timestamp(({time} * 1e6)::BIGINT)"
        return (
            f"year({moment})"
            if period == "calendar_year"
            else f"date_sub('year', joined, {moment}) + 1"
        )

    def start(of: str) -> str:
        if not is_dated:
            return f"(joined + {of} - 1)"
        if period == "calendar_year":
            return f"epoch(make_date({of}, 1, 1))"
        return f"epoch(joined + to_years(({of} - 1)::INT))"

    def age_at(time: str) -> str:
        share = f"greatest(0, least(1, ({time} - since) / nullif(till - since, 0)))"
        return f"(entry_age + (exit_age - entry_age) * {share})"

    later = f"least({age_at(start(period))}, exit_age - died::INT * {_INSTANT})"
    return f"""(SELECT * EXCLUDE (first_piece, last_piece) REPLACE (
            if({period} = first_piece, entry_age, greatest(entry_age, {later})) AS entry_age,
            if({period} = last_piece, exit_age, {age_at(start(f"{period} + 1"))}) AS exit_age,
            died AND {period} = last_piece AS died,
            greatest(since, {start(period)}) AS since,
            if({period} = last_piece, till, {start(f"{period} + 1")}) AS till)
        FROM (SELECT *, unnest(range(first_piece, last_piece + 1)) AS {period} FROM (
            SELECT *, {number("since")} AS first_piece,
                greatest({number("since")}, {number("till")}) AS last_piece FROM {lives})))"""
