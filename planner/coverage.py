"""The one definition of "covered", for planning, checking and flying (Eq. 3 to 5 of the paper, with hover error)."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from planner import radio
from planner.arrays import Bools, Floats, Ints
from planner.findings import Finding, Subject, about
from planner.flight import Pose
from planner.geodesy import angles_between_deg, unit_vectors
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.wording import square_metres


@dataclass(frozen=True, eq=False)
class Links:
    """Judged links. Distance and SNR are from the pose to the user; margins are what error and movement leave."""

    distance_m: Floats
    snr_db: Floats
    snr_margin_db: Floats
    beam_margin_deg: Floats
    view_margin_deg: Floats
    in_sight: Bools
    spread_m: Floats
    """How far the user may move."""

    @property
    def covered(self) -> Bools:
        return (self.snr_margin_db >= 0) & (self.beam_margin_deg >= 0) & (self.view_margin_deg >= 0) & self.in_sight

    def fault(self, link: int) -> Finding | None:
        """Why a link fails, worded to follow the user's id."""
        if not (short_db := -self.snr_margin_db[link]) <= 0:
            code, text = "out-of-range", f"is out of range at {self.distance_m[link]:.1f} m, {short_db:.2f} dB short"
        elif not self.beam_margin_deg[link] >= 0:
            code, text = "outside-beam", f"is {-self.beam_margin_deg[link]:.2f} deg outside the beam"
        elif not self.view_margin_deg[link] >= 0:
            code, text = "outside-view", f"has the station {-self.view_margin_deg[link]:.2f} deg outside its view"
        elif not self.in_sight[link]:
            code, text = "hidden", "is hidden by ground or a building"
        else:
            return None
        spread_m = self.spread_m[link]
        return Finding(code, f"{text}, at some place within {spread_m:.3g} m" if spread_m else text)


def link_faults(failed: Iterable[tuple[Subject, int, Finding]], users: Users) -> list[Finding]:
    """For failed links, each given as its station or sortie, a row of `users` and why. One's cells share a fault."""
    faults, cells, is_cell = [], defaultdict(list), users.is_cell
    for sender, row, why in failed:
        why = why.but(subject=about("user", users.ids[row]), place=users.place(row))
        if is_cell[row]:
            cells[sender].append((row, why))
        else:
            faults.append(why.after(f"{sender}: {why.subject} "))
    for sender, lost in cells.items():
        row, why = max(lost, key=lambda cell: users.size_m2[cell[0]])
        words = (
            f"{sender} leaves {square_metres(sum(users.size_m2[cell] for cell, _ in lost))} of its area unserved; "
            f"cell {users.ids[row]}, at {users.lat[row]:.6f},{users.lon[row]:.6f}, "
        )
        faults.append(why.after(words))
    return faults


def pose_rows(stations: Sequence[Pose]) -> Floats:
    """Poses as rows of latitude, longitude, altitude, azimuth and elevation."""
    rows = [(s.position.lat, s.position.lon, s.position.alt_m, s.azimuth_deg, s.elevation_deg) for s in stations]
    return np.array(rows, dtype=np.float64).reshape(-1, 5)


def judge_links(
    poses: Floats,
    rows: Ints,
    users: Users,
    site: Site,
    settings: Settings,
    *,
    baro_m: ArrayLike = 0.0,
    measured: bool = False,
) -> Links:
    """Judge the link from each of `poses` (see `pose_rows`) to the user in the matching place of `rows`.

    A planned pose must hold through the vehicle's position and pointing errors, and `baro_m` higher or lower. A
    `measured` one, from telemetry, has those errors in it already. Either must hold all over the disc in which the
    user may move.
    """
    drift_m = 0.0 if measured else settings.vehicle.position_error_m
    wobble_deg = 0.0 if measured else settings.vehicle.pointing_error_deg
    frame = site.frame
    lat, lon, alt_m, azimuth_deg, elevation_deg = np.broadcast_to(poses, (len(rows), 5)).T
    user = users.lat[rows], users.lon[rows], users.alt_m[rows]
    on_map, half_view_deg = frame.to_map(*user), users.view_half_angle_deg[rows]
    discs = site.discs(on_map, users.spread_m(settings.users.movement_m)[rows])

    # Every vector is in east, north and up at its user, where the disc is level.
    axes = frame.enu_directions(user[0][:, None], user[1][:, None], [90, 0, 0], [0, 0, 90])
    ray = np.einsum("nij,nj->ni", axes, frame.to_enu(*user) - frame.to_enu(lat, lon, alt_m))
    beam = np.einsum("nij,nj->ni", axes, frame.enu_directions(lat, lon, azimuth_deg, elevation_deg))
    view = unit_vectors(users.view_azimuth_deg[rows], users.view_elevation_deg[rows])
    half_beam_deg = np.full(len(rows), settings.radio.beamwidth_deg / 2 - wobble_deg)
    # To a link's length and direction, a station that may be higher or lower is a user who may be lower or higher.
    thick = discs + np.multiply.outer(baro_m, [0, -1, 1])
    off_beam_deg, farthest_m = _worst(ray, thick, beam, half_beam_deg, drift_m)
    off_view_deg, _ = _worst(ray, thick, -view, half_view_deg, drift_m)
    # Nothing overhangs, so a line that is clear from the lowest place is clear from those above it.
    lowest = frame.to_map(lat, lon, alt_m - baro_m)

    distance_m = _length_m(ray)
    wavelength_m = radio.wavelength_m(settings.radio)
    needed_db = settings.radio.min_snr_db + settings.radio.margin_db
    return Links(
        distance_m=distance_m,
        snr_db=radio.snr_db(settings.radio, distance_m),
        snr_margin_db=radio.snr_db(settings.radio, farthest_m) - needed_db,
        beam_margin_deg=half_beam_deg - off_beam_deg,
        view_margin_deg=half_view_deg - np.minimum(off_view_deg, 180),
        in_sight=site.in_sight(lowest, on_map, drift_m, wavelength_m, discs),
        spread_m=discs[:, 0],
    )


def widest_swing_deg(drift_m: Floats, distance_m: Floats) -> Floats:
    """The most that drift turns a ray. A vehicle that can drift past its user may see it in any direction."""
    return np.where(drift_m < distance_m, np.degrees(np.arcsin(np.minimum(drift_m / distance_m, 1))), 180.0)


def _worst(ray: Floats, discs: Floats, axis: Floats, half_deg: Floats, drift_m: float) -> tuple[Floats, Floats]:
    """A link's angle from a cone's axis where its disc lies farthest out, and its greatest length; both with drift."""
    hardest, stray_m, farthest = ray, np.zeros(len(ray)), ray
    if discs.any():
        from planner.site.geometry.disc import hardest_places

        ray, axis = np.ascontiguousarray(ray), np.ascontiguousarray(axis)
        places = hardest_places(ray, discs, axis, np.cos(np.radians(half_deg)))
        hardest, stray_m, farthest = places[:, :3], places[:, 3], places[:, 4:]
    off_deg = angles_between_deg(hardest, axis) + widest_swing_deg(drift_m + stray_m, _length_m(hardest))
    return off_deg, _length_m(farthest) + drift_m


def _length_m(ray: Floats) -> Floats:
    return np.asarray(np.maximum(np.linalg.norm(ray, axis=-1), 1e-9))


def judge_stations(
    stations: Sequence[Pose],
    served: Sequence[Sequence[str]],
    users: Users,
    site: Site,
    settings: Settings,
    baro_m: ArrayLike = 0.0,
) -> Links:
    """The links of a fleet, station by station and then in the order of each one's user ids."""
    own = np.repeat(np.arange(len(stations)), [len(ids) for ids in served])
    rows = users.rows([name for ids in served for name in ids])
    baro_m = np.broadcast_to(baro_m, len(stations))[own]
    return judge_links(pose_rows(stations)[own], rows, users, site, settings, baro_m=baro_m)
