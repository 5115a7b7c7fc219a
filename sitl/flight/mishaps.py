"""Makes a mishap happen to a simulated vehicle. What it then does is up to its parameters."""

import re
from collections.abc import Collection, Iterable

from flight_judge.flown.rehearsal import MISHAPS, Mishap
from flight_judge.recording import Recorder
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.recall import Recaller
from planner.errors import InputError
from planner.flight import Sortie
from planner.plan import Plan
from planner.wording import option
from sitl.flight.sim_commands import cut_transmitter, set_parameters

_SPELLING = re.compile(rf"({'|'.join(MISHAPS)})@(\d{{1,7}}(?:\.\d+)?)(?::([1-9]\d{{0,5}}))?", re.ASCII)
_SAGGED_V = 10.2  # under the stock BATT_LOW_VOLT of 10.5, which suits the simulated battery's three cells
_RECALL_WITHIN_S = 20.0


def parse_mishaps(texts: str | Iterable[str], aircraft: Collection[int]) -> list[Mishap]:
    """In the order of their times. `aircraft` are those that are to fly.

    >>> [str(each) for each in parse_mishaps(["recall@400", "battery@300:2"], [1, 2])]
    ['a low battery at 300 s, for aircraft 2', 'a recall at 400 s, for all aircraft']
    """
    mishaps = []
    for text in [texts] if isinstance(texts, str) else texts:
        given = option("mishaps", str(text)[:40])
        if not (parts := _SPELLING.fullmatch(str(text).strip().lower())):
            raise InputError(
                f"{given} is not a mishap; write KIND@SECONDS for all aircraft or KIND@SECONDS:AIRCRAFT for one, "
                f"such as link@300 or battery@300:2. The kinds are {', '.join(MISHAPS)}"
            )
        if parts[3] and int(parts[3]) not in aircraft:
            raise InputError(f"{given} names aircraft {parts[3]}, which is not among those that are to fly")
        mishaps.append(Mishap(parts[1], float(parts[2]), int(parts[3]) if parts[3] else None))
    return sorted(mishaps, key=lambda mishap: mishap.time_s)


def strike(mishap: Mishap, peer: Peer, recorder: Recorder, plan: Plan, sortie: Sortie) -> None:
    recorder.note_mishap()
    if mishap.kind == "link":
        cut_transmitter(peer)
    elif mishap.kind == "battery":
        set_parameters(peer, {"SIM_BATT_VOLTAGE": _SAGGED_V})
    else:
        _recall(Recaller(plan, sortie.aircraft, peer.system, peer.channel.identity), peer, recorder)


def _recall(recaller: Recaller, peer: Peer, recorder: Recorder) -> None:
    """As `hoverlink recall` does it, on the vehicle's clock."""
    give_up_s = recorder.clock_s + _RECALL_WITHIN_S
    while recorder.clock_s < give_up_s and not recorder.finished:
        if recaller.report(recorder.clock_s).outcome.is_settled:
            return
        for question in recaller.questions(recorder.clock_s):
            peer.channel.send(question)
        if message := peer.receive(0.1):
            recaller.feed(message, recorder.clock_s)
