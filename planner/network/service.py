"""Who is served by a whole fleet at one moment, for `plan`, `check`, `fly` and `watch` alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from planner import radio
from planner.arrays import Bools, Floats, Ints
from planner.coverage import Links, judge_links, link_faults, pose_rows
from planner.findings import Finding, about
from planner.flight import Pose
from planner.geodesy import GeoPoint
from planner.network.backhaul import SPARE_SHARE, Uplinks, judge_backhaul
from planner.network.interference import Interference, judge_interference
from planner.network.roles import Role
from planner.settings import Settings
from planner.site import Site
from planner.users import Users


@dataclass(frozen=True, eq=False)
class Service:
    """A judged network. Links run station by station, and then in the order of each one's users."""

    roles: tuple[Role, ...]
    settings: Settings
    users: Users
    links: Links
    rows: Ints
    """Each link's user, as a row of `users`."""
    own: Ints
    """Each link's station, as a row of `roles`."""
    demand_mbit_per_s: Floats
    heads: Floats
    """For each station, how many people it serves. A cell of an area may hold any number."""
    interference: Interference
    sinr_db: Floats
    rate_mbit_per_s: Floats
    """While the station sends to that user alone; 0 for one who is not covered."""
    airtime: Floats
    """For each station, the share of its time that its users' demands take."""
    shared_mbit_per_s: Floats
    """For each station, the rate that all its people can have at once."""
    backhaul: Uplinks | None
    """None where no gateway was given."""

    @property
    def served(self) -> Bools:
        carries = np.array([self._access_flaw(station) is None for station in range(len(self.roles))], dtype=np.bool_)
        if self.backhaul:
            carries &= self.backhaul.joined
        return (self.rate_mbit_per_s > 0) & carries[self.own]

    def why_not(self, link: int) -> Finding | None:
        """Why a user is not served, worded to follow its id."""
        station = int(self.own[link])
        if flaw := self._link_flaw(link):
            return flaw
        if flaw := self._access_flaw(station):
            return flaw.after("is on a station that ")
        if self.backhaul and not self.backhaul.joined[station]:
            return Finding("cut-off", "is on a station that is cut off from its gateway")
        return None

    @property
    def faults(self) -> list[Finding]:
        """One for each thing that fails by itself, and none for what only follows from another."""
        subjects = [about("station", role.id) for role in self.roles]
        failed = ((n, self._link_flaw(n)) for n in np.flatnonzero(self.rate_mbit_per_s == 0).tolist())
        faults = link_faults(((subjects[self.own[n]], self.rows[n], why) for n, why in failed if why), self.users)
        for row, subject in enumerate(subjects):
            if flaw := self._access_flaw(row):
                faults.append(flaw.after(f"{subject} ", subject=subject))
        return [*faults, *self.backhaul.faults] if self.backhaul else faults

    @property
    def common_rate(self) -> tuple[float, str] | None:
        """The Mbit/s that every user can have at once, and what limits it. None with nobody."""
        if not self.heads.any():
            return None
        for link in np.flatnonzero(self.rate_mbit_per_s == 0)[:1].tolist():
            return 0.0, f"user {self.users.ids[self.rows[link]]}, who {self._link_flaw(link)}"
        limits = [
            (rate, f"the airtime of station {role.id}")
            for rate, role in zip(self.shared_mbit_per_s, self.roles, strict=True)
        ]
        if backhaul := self.backhaul:
            for node in np.flatnonzero(backhaul.users_behind).tolist():
                if node < len(self.roles):
                    capacity, name = backhaul.capacity_mbit_per_s[node], f"the uplink of station {self.roles[node].id}"
                else:
                    capacity, name = self.settings.backhaul.gateway_mbit_per_s, f"gateway {node - len(self.roles) + 1}"
                limits.append((capacity / backhaul.users_behind[node], name))
        rate, name = min(limits, key=lambda limit: limit[0])
        return float(rate), name

    def _link_flaw(self, link: int) -> Finding | None:
        if np.isnan(self.links.distance_m[link]):
            return Finding("position-unknown", "has a station whose position is not known")
        if np.isnan(self.links.beam_margin_deg[link]):
            return Finding("aim-unknown", "has a station whose aim is not known")
        if self.rate_mbit_per_s[link] > 0:
            return None
        if flaw := self.links.fault(link):
            return flaw
        text = f"has no rate at {self.sinr_db[link]:.1f} dB of SINR"
        if (worst := self.interference.worst[link]) >= 0:
            text += f"; its worst interferer is station {self.roles[worst].id}, on channel {self.roles[worst].channel}"
        return Finding("no-rate", text)

    def _access_flaw(self, row: int) -> Finding | None:
        role, limits, heads, airtime = self.roles[row], self.settings.radio, self.heads[row], self.airtime[row]
        if role.users and limits.channels < math.inf and not 1 <= (role.channel or 0) <= limits.channels:
            return Finding("no-channel", f"has no channel from 1 to {limits.channels:g}")
        if heads > (most := limits.max_users) * (1 + SPARE_SHARE):
            return Finding("too-many-users", f"has {math.ceil(heads)} users, over radio.max_users ({most:g})")
        if airtime > 1 + SPARE_SHARE:
            return Finding("airtime", f"needs {math.ceil(100 * airtime)}% of its airtime for its users' demands")
        return None


def demands_mbit_per_s(users: Users, settings: Settings) -> Floats:
    """Each user's own demand, or else the setting's."""
    return np.nan_to_num(users.demand_mbit_per_s, nan=settings.users.demand_mbit_per_s)


def pose_choices(stations: Sequence[Sequence[Pose]]) -> Floats:
    """Poses by station and then by choice. One with fewer than the others repeats its own, and one with none is NaN."""
    poses = np.full((len(stations), max([1, *map(len, stations)]), 5), np.nan)
    for row, own in enumerate(stations):
        if own:
            poses[row] = np.resize(pose_rows(own), poses.shape[1:])
    return poses


def _worst(choices: Sequence[Links]) -> Links:
    if len(choices) == 1:
        return choices[0]
    values = {field.name: np.array([getattr(links, field.name) for links in choices]) for field in fields(Links)}
    return Links(
        **{
            name: own.max(axis=0) if name in ("distance_m", "spread_m") else own.min(axis=0)
            for name, own in values.items()
        }
    )


def judge_network(
    poses: Floats,
    roles: Sequence[Role],
    gateways: Sequence[GeoPoint],
    users: Users,
    site: Site,
    settings: Settings,
    *,
    baro_m: ArrayLike = 0.0,
    measured: bool = False,
) -> Service:
    """Judge a fleet at `poses` (see `coverage.pose_rows`), one for each of `roles`.

    Planned poses must hold through the hover error, and each one's `baro_m` higher or lower; `measured` ones have
    that in them already. One whose position is NaN is away: it serves, relays and troubles nobody. One whose aim alone
    is NaN still relays, and troubles everyone.

    A role may have several poses (see `pose_choices`), with its radios on at one at a time. Each figure is then at
    least as bad as in any mix of them.
    """
    baro_m = np.broadcast_to(baro_m, poses.shape[:-1]).astype(np.float64)
    poses, baro_m = (poses, baro_m) if poses.ndim == 3 else (poses[:, None], baro_m[:, None])
    own = np.repeat(np.arange(len(roles)), [len(role.users) for role in roles]).astype(np.int64)
    rows = users.rows([user for role in roles for user in role.users])
    choices = zip(poses[own].swapaxes(0, 1), baro_m[own].T, strict=True)
    links = _worst(
        [judge_links(at, rows, users, site, settings, baro_m=off_m, measured=measured) for at, off_m in choices]
    )

    is_there = np.isfinite(poses[..., :3]).all(axis=(1, 2))
    channels = np.array([role.channel or 0 if role.users else 0 for role in roles], dtype=np.int64) * is_there
    interference = judge_interference(poses, baro_m, channels, own, rows, users, site, settings, measured)
    signal_db = links.snr_margin_db + settings.radio.min_snr_db
    sinr_db = signal_db - 10 * np.log10(1 + interference.total)
    rate = np.where(links.covered, radio.rate_mbit_per_s(settings.radio, sinr_db), 0.0)

    demand = demands_mbit_per_s(users, settings)[rows]
    airtime = np.bincount(own, np.divide(demand, rate, out=np.zeros(len(rate)), where=rate > 0), len(roles))
    people = users.heads[rows]
    heads = np.bincount(own, people, len(roles)).astype(np.float64)
    with np.errstate(divide="ignore"):
        shared = 1 / np.bincount(own, np.divide(people, rate, out=np.zeros(len(rate)), where=people > 0), len(roles))
    backhaul = None
    if gateways:
        own_demand = np.bincount(own, demand, len(roles)).astype(np.float64)
        backhaul = judge_backhaul(poses, baro_m, roles, own_demand, heads, gateways, site, settings, measured)
    return Service(
        tuple(roles),
        settings,
        users,
        links,
        rows,
        own,
        demand,
        heads,
        interference,
        sinr_db,
        rate,
        airtime.astype(np.float64),
        shared,
        backhaul,
    )
