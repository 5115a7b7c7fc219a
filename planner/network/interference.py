"""What the other stations on its channel put into each user's receiver, at the worst hover error and movement."""

from dataclasses import dataclass

import numpy as np

from planner import radio
from planner.arrays import Floats, Ints
from planner.coverage import widest_swing_deg
from planner.geodesy import angles_between_deg
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

PAIRS_AT_ONCE = 250_000
FAINT_DB = -20.0
"""An interferer this far under the noise is counted whole, without asking whether it is hidden."""


@dataclass(frozen=True, eq=False)
class Interference:
    """For each link. Levels are over the noise."""

    total: Floats
    """As a ratio of powers."""
    worst: Ints
    """The row of the strongest interferer, or -1."""
    worst_db: Floats


def judge_interference(
    poses: Floats,
    baro_m: Floats,
    channels: Ints,
    own: Ints,
    rows: Ints,
    users: Users,
    site: Site,
    settings: Settings,
    measured: bool,
) -> Interference:
    """Each link runs from the station `own` to the user in `rows`. A station whose channel is 0 troubles nobody.

    `poses` are by station and then by choice, and an interferer counts at the worst of its own and the wanted one's.
    """
    choices = poses.shape[1]
    total, worst, worst_db = np.zeros(len(rows)), np.full(len(rows), -1), np.full(len(rows), -np.inf)
    for channel in np.unique(channels[channels > 0]).tolist():
        senders, links = np.flatnonzero(channels == channel), np.flatnonzero(channels[own] == channel)
        if len(senders) == 1:
            continue
        sending, off_m = poses[senders].reshape(-1, 5), baro_m[senders].ravel()
        for batch in np.array_split(links, len(links) * len(sending) // PAIRS_AT_ONCE + 1):
            wanted = np.searchsorted(senders, own[batch])
            levels_db = [
                _levels_db(sending, off_m, wanted * choices + choice, rows[batch], users, site, settings, measured)
                for choice in range(choices)
            ]
            level_db = np.reshape(levels_db, (choices, len(batch), len(senders), choices)).max(axis=(0, 3))
            level_db[np.arange(len(batch)), wanted] = -np.inf
            total[batch] = (10 ** (level_db / 10)).sum(axis=1)
            worst[batch], worst_db[batch] = senders[level_db.argmax(axis=1)], level_db.max(axis=1)
    return Interference(total, worst, worst_db)


def _levels_db(
    poses: Floats,
    baro_m: Floats,
    wanted: Ints,
    rows: Ints,
    users: Users,
    site: Site,
    settings: Settings,
    measured: bool,
) -> Floats:
    """The level of each pose at each user, by user and then pose; -inf from the pose that the user wants."""
    drift_m = 0.0 if measured else settings.vehicle.position_error_m
    wobble_deg = 0.0 if measured else settings.vehicle.pointing_error_deg
    frame, antennas, each = site.frame, settings.radio, np.arange(len(rows))
    lat, lon, alt_m, azimuth_deg, elevation_deg = poses.T
    user = users.lat[rows], users.lon[rows], users.alt_m[rows]
    rays = frame.to_enu(*user)[:, None] - frame.to_enu(lat, lon, alt_m)
    distance_m = np.maximum(np.linalg.norm(rays, axis=-1), 1e-9)
    on_map = frame.to_map(*user)
    discs = site.discs(on_map, users.spread_m(settings.users.movement_m)[rows])
    stray_m = np.hypot(discs[:, 0], np.abs(discs[:, 1:]).max(axis=1))  # the ball that holds the disc
    # The barometer's error lies partly along each ray, and partly across it.
    steepness = np.minimum(np.abs(alt_m - user[2][:, None]) / distance_m, 1)
    distance_m = np.maximum(distance_m - baro_m * steepness, 1e-9)
    swing_deg = widest_swing_deg(drift_m + stray_m[:, None] + baro_m * np.sqrt(1 - steepness**2), distance_m)

    at_one_metre_db, absorbed_db_per_m, absorbed_from_m = radio.interference_fall_off(antennas)
    nearest_m = np.maximum(distance_m - drift_m - stray_m[:, None], 1.0)
    level_db = (
        at_one_metre_db - 20 * np.log10(nearest_m) - absorbed_db_per_m * np.maximum(nearest_m - absorbed_from_m, 0)
    )

    off_axis_deg = angles_between_deg(rays, frame.enu_directions(lat, lon, azimuth_deg, elevation_deg))
    level_db -= _below_peak_db(off_axis_deg - swing_deg - wobble_deg, antennas.beamwidth_deg, antennas.side_lobe_db)
    if antennas.user_beamwidth_deg < 360:
        apart_deg = angles_between_deg(rays, rays[each, wanted, None]) - swing_deg - swing_deg[each, wanted, None]
        level_db -= _below_peak_db(apart_deg, antennas.user_beamwidth_deg, antennas.side_lobe_db)
    level_db[each, wanted] = -np.inf

    view = frame.enu_directions(user[0], user[1], users.view_azimuth_deg[rows], users.view_elevation_deg[rows])
    unseen = angles_between_deg(-rays, view[:, None]) - swing_deg > users.view_half_angle_deg[rows, None]
    link, pose = np.nonzero(~unseen & (level_db > FAINT_DB))
    highest = frame.to_map(lat, lon, alt_m + baro_m)
    unseen[link, pose] = site.hidden(highest[pose], on_map[link], drift_m, stray_m[link])
    return np.asarray(level_db - antennas.blocked_loss_db * unseen)


def _below_peak_db(off_deg: Floats, width_deg: float, side_lobe_db: float) -> Floats:
    """The parabolic main lobe with a flat floor. An antenna whose aim is not known may point anywhere."""
    return np.asarray(np.minimum(12 * (np.fmax(off_deg, 0) / width_deg) ** 2, side_lobe_db))
