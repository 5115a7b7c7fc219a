"""The one definition of "covered", for planning, checking and flying (Eq. 3 to 5 of the paper, with hover error)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from planner import radio
from planner.arrays import Bools, Floats, Ints
from planner.flight import Station
from planner.geodesy import angles_between_deg
from planner.settings import Settings
from planner.site import Site
from planner.users import Users


@dataclass(frozen=True, eq=False)
class Links:
    """Judged links. Distance and SNR are those at the pose itself; margins are what the worst error leaves."""

    distance_m: Floats
    snr_db: Floats
    snr_margin_db: Floats
    beam_margin_deg: Floats
    view_margin_deg: Floats
    in_sight: Bools

    @property
    def covered(self) -> Bools:
        return (self.snr_margin_db >= 0) & (self.beam_margin_deg >= 0) & (self.view_margin_deg >= 0) & self.in_sight

    def fault(self, link: int) -> str | None:
        """Why a link fails, worded to follow the user's id."""
        if not self.snr_margin_db[link] >= 0:
            return f"is out of range at {self.distance_m[link]:.1f} m, {-self.snr_margin_db[link]:.2f} dB short"
        if not self.beam_margin_deg[link] >= 0:
            return f"is {-self.beam_margin_deg[link]:.2f} deg outside the beam"
        if not self.view_margin_deg[link] >= 0:
            return f"has the UAV {-self.view_margin_deg[link]:.2f} deg outside its view"
        return None if self.in_sight[link] else "is hidden by ground or a building"


def pose_rows(stations: Sequence[Station]) -> Floats:
    """Stations as rows of latitude, longitude, altitude, azimuth and elevation."""
    rows = [(s.position.lat, s.position.lon, s.position.alt_m, s.azimuth_deg, s.elevation_deg) for s in stations]
    return np.array(rows, dtype=np.float64).reshape(-1, 5)


def judge_links(
    poses: Floats, rows: Ints, users: Users, site: Site, settings: Settings, *, measured: bool = False
) -> Links:
    """Judge the link from each of `poses` (see `pose_rows`) to the user in the matching place of `rows`.

    A planned pose must hold through the vehicle's position and pointing errors. A `measured` one, from telemetry,
    has those errors in it already.
    """
    drift_m = 0.0 if measured else settings.vehicle.position_error_m
    wobble_deg = 0.0 if measured else settings.vehicle.pointing_error_deg
    frame = site.frame
    lat, lon, alt_m, azimuth_deg, elevation_deg = np.broadcast_to(poses, (len(rows), 5)).T
    user = users.lat[rows], users.lon[rows], users.alt_m[rows]

    ray = frame.to_enu(*user) - frame.to_enu(lat, lon, alt_m)
    distance_m = np.maximum(np.linalg.norm(ray, axis=-1), 1e-9)
    # The most that drift turns the ray. A vehicle that can drift past its user may see it in any direction.
    swing_deg = np.where(drift_m < distance_m, np.degrees(np.arcsin(np.minimum(drift_m / distance_m, 1))), 180.0)
    off_beam_deg = angles_between_deg(ray, frame.enu_directions(lat, lon, azimuth_deg, elevation_deg))
    view = frame.enu_directions(user[0], user[1], users.view_azimuth_deg[rows], users.view_elevation_deg[rows])
    wavelength_m = radio.wavelength_m(settings.radio)
    needed_db = settings.radio.min_snr_db + settings.radio.margin_db
    return Links(
        distance_m=distance_m,
        snr_db=radio.snr_db(settings.radio, distance_m),
        snr_margin_db=radio.snr_db(settings.radio, distance_m + drift_m) - needed_db,
        beam_margin_deg=settings.radio.beamwidth_deg / 2 - wobble_deg - swing_deg - off_beam_deg,
        view_margin_deg=users.view_half_angle_deg[rows] - np.minimum(angles_between_deg(-ray, view) + swing_deg, 180),
        in_sight=site.in_sight(frame.to_map(lat, lon, alt_m), frame.to_map(*user), drift_m, wavelength_m),
    )


def judge_stations(
    stations: Sequence[Station], served: Sequence[Sequence[str]], users: Users, site: Site, settings: Settings
) -> Links:
    """The links of a fleet, station by station and then in the order of each one's user ids."""
    poses = np.repeat(pose_rows(stations), [len(ids) for ids in served], axis=0)
    return judge_links(poses, users.rows([name for ids in served for name in ids]), users, site, settings)
