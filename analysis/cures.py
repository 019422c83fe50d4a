"""Would a cure have prevented this merge? Each merge is sent again, cured, through the train's framing."""

from collections.abc import Callable
from typing import Any

import polars as pl

from ..model.settings.telegram import TelegramSettings
from ..model.telegram import receive
from .case import Case

_MERGES = """
    SELECT f.id AS finding, m.*
    FROM findings f JOIN merges m
      ON f.train = m.train AND f.asset = coalesce(m.circuit_entered, m.train)
     AND m.time BETWEEN f.start_time AND f.end_time
     AND f.rule = if(m.verdict = 'accepted' AND m.recorded_verdict IS DISTINCT FROM 'discarded',
                     'telegram.merge-accepted', 'telegram.merge-rejected')
    ORDER BY m.time, m.train"""


def _idle_first(tail: str, settings: TelegramSettings) -> str:
    """Idle bits for just over a frame, in place of the telegram's tail."""
    return "0" * (settings.frame_bits + 1)


def _blank_next_frame(tail: str, settings: TelegramSettings) -> str:
    """The rest of the frame under way, then one frame of zeros. A tail that was already idle loses that."""
    return tail[: len(tail) % settings.frame_bits] + "0" * settings.frame_bits


_CURES: dict[str, Callable[[str, TelegramSettings], str]] = {
    "idle-first": _idle_first,
    "blank-next-frame": _blank_next_frame,
}


def try_cures(case: Case) -> pl.DataFrame:
    """One row for each merge finding and cure: what the train would have received, and its verdict.

    `received` runs from the flag before the splice to the end of the first telegram of the circuit entered.
    `frame_bits` and `verdict` are those of the frame that holds the splice. `prevented` is true if the train
    would have accepted nothing but the two telegrams that were sent.
    """
    merges, settings = case.sql(_MERGES), case.site.telegram
    rows = [_try(merge, cure, settings) for merge in merges.iter_rows(named=True) for cure in _CURES]
    schema = {
        **{name: merges.schema[name] for name in ("finding", "train", "time", "circuit_entered")},
        **dict.fromkeys(("recorded", "cure", "received"), pl.String),
        "frame_bits": pl.Int64,
        "verdict": pl.String,
        "prevented": pl.Boolean,
        "sentence": pl.String,
    }
    return pl.DataFrame(rows, schema)


def _try(merge: dict[str, Any], cure: str, settings: TelegramSettings) -> dict[str, Any]:
    head, tail = merge["bits"][: merge["splice"]], merge["bits"][merge["splice"] :]
    flag, following = settings.flag, merge["telegram_entered"] or ""
    received = flag + head + _CURES[cure](tail, settings) + flag + following
    if settings.payload_bits is None:
        settings = settings.model_copy(update={"payload_bits": len(following or merge["bits"])})
    frames = receive(received, settings)
    sent = (merge["telegram_left"], following)
    was_accepted = merge["verdict"] == "accepted" and merge["recorded_verdict"] != "discarded"
    # A false flag at the splice can end the frame before it.
    bits, reason = frames[0]
    prevented = all(why or payload in sent for payload, why in frames)
    place = f" into {merge['circuit_entered']}" if merge["circuit_entered"] else ""
    if reason in ("short", "long"):
        outcome = f"received {len(bits)} bits, not {settings.payload_bits}, and discarded them"
    elif reason:
        outcome = "discarded the frame for its CRC"
    else:
        outcome = (
            "accepted the whole telegram of the circuit left" if prevented else "still accepted a false frame"
        )
    if not prevented:
        lead = f"{cure} would not have made it safe"
    else:
        lead = f"{cure} would have prevented it" if was_accepted else f"{cure} would have been safe too"
    return {
        **{name: merge[name] for name in ("finding", "train", "time", "circuit_entered")},
        "recorded": "accepted" if was_accepted else "discarded",
        "cure": cure,
        "received": received,
        "frame_bits": len(bits),
        "verdict": "discarded" if reason else "accepted",
        "prevented": prevented,
        "sentence": f"{lead.capitalize()}: on crossing{place}, train {merge['train']} would have {outcome}.",
    }
