"""What `plan.json` holds, field by field. NaN fails every range."""

from datetime import date
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from planner.findings import Subject
from planner.plan import Uncovered

FILE_NAME = "plan.json"
FORMAT_VERSION = 4
ADDED_IN = {
    **dict.fromkeys(
        [
            "planned_on",
            "gateways",
            "site.ceilings",
            "settings.users",
            "settings.backhaul",
            "settings.airspace.user_standoff_m",
            "settings.radio.margin_db",
            "settings.radio.side_lobe_db",
            "settings.radio.user_beamwidth_deg",
            "settings.radio.channels",
            "settings.radio.blocked_loss_db",
            "settings.radio.max_users",
            "settings.radio.rates",
        ],
        2,
    ),
    **dict.fromkeys(
        [
            "sorties",
            "area_outlines",
            "uncovered_cells",
            "settings.mission.relief",
            "settings.mission.turnaround_min",
            "settings.users.movement_m",
        ],
        3,
    ),
    **dict.fromkeys(
        [
            "fleet",
            "findings",
            "request",
            "own_airspace",
            "is_older",
            "settings.vehicle.height_error_percent",
            "settings.vehicle.fence_bytes",
            "settings.mission.lost_link",
        ],
        4,
    ),
}
"""The version that brought each field. Every one has a default, which is what the versions before it meant."""
ONLY_DRAWN = ("site.zone_names", "weight_bound")
"""Nothing is judged by these, so a file of any version may lack them."""
FARTHEST_M = 1e8

Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Degrees = Annotated[float, Meta(ge=-720, le=720)]
Elevation = Annotated[float, Meta(ge=-90, le=90)]
Metres = Annotated[float, Meta(ge=-1e6, le=1e6)]
MapMetres = Annotated[float, Meta(ge=-FARTHEST_M, le=FARTHEST_M)]
Amount = Annotated[float, Meta(ge=0, le=1e308)]
Whole = Annotated[int, Meta(ge=0, le=10**9)]
MapBox = tuple[MapMetres, MapMetres, MapMetres, MapMetres]
Rings = tuple[tuple[tuple[Latitude, Longitude], ...], ...]


class PlaceRecord(Struct):
    lat: Latitude
    lon: Longitude


class PointRecord(PlaceRecord):
    alt_m: Metres


class WaypointRecord(PointRecord):
    wait_s: Whole


Route = Annotated[tuple[WaypointRecord, ...], Meta(min_length=1)]


class FenceRecord(Struct):
    inside: Rings
    outside: Rings


class FlightRecord(Struct):
    pad: PointRecord
    start_s: Whole
    speed_m_per_s: Annotated[float, Meta(gt=0, le=1e6)]
    outbound: Route
    hold_s: Whole
    inbound: Route
    fence: FenceRecord


class FailsafeRecord(Struct):
    height_m: Metres
    hazard: str | None


class PoseRecord(PointRecord, kw_only=True):
    """What a station and a sortie both have. A station has the flight of its first sortie, and a mast has none."""

    id: Whole
    azimuth_deg: Degrees
    elevation_deg: Elevation
    users: tuple[str, ...]
    pad_suggested: bool
    return_height_m: Metres | None
    flight: FlightRecord | None
    failsafe: FailsafeRecord | None = None


class SortieRecord(PoseRecord, kw_only=True):
    station: Whole
    aircraft: Annotated[int, Meta(ge=1, le=10**9)]
    start_s: Whole
    mission: str
    waits_for: tuple[Whole, ...] = ()


class StationRecord(PoseRecord):
    cells: tuple[str, ...] = ()
    channel: Whole | None = None
    uplink: Annotated[dict[Literal["uav", "gateway"], Whole], Meta(min_length=1, max_length=1)] | None = None
    mast: bool = False
    name: str = ""


class GivenRecord(PointRecord):
    name: str
    azimuth_deg: Degrees | None
    elevation_deg: Elevation | None
    mast: bool


class AircraftRecord(Struct):
    id: Whole
    pad: PointRecord
    pad_suggested: bool
    kind: str


class FindingRecord(Struct):
    severity: Literal["fault", "warning"]
    code: str
    text: str
    subject: Subject | None
    remedy: str
    place: PointRecord | None
    time_s: float | None


class RequestRecord(Struct):
    max_uavs: int | None
    time_limit_s: float | None
    grid_step_m: float | None
    effort: float
    homes: tuple[PointRecord, ...]
    pads: tuple[PointRecord, ...]
    read_within: MapBox | None
    notes: tuple[str, ...]
    findings: tuple[FindingRecord, ...]
    stations: tuple[GivenRecord, ...] = ()


class FleetSizeRecord(Struct):
    uavs: Whole
    users: Whole
    weight: Amount
    planned: bool = False


class GridProofRecord(Struct):
    step_m: Metres
    bound: Whole
    optimal: bool


class SurveyRecord(Struct):
    """One list for each property of the users."""

    id: Annotated[tuple[str, ...], Meta(min_length=1)]
    lat: list[Latitude]
    lon: list[Degrees]
    alt_m: list[Metres]
    view_azimuth_deg: list[Degrees]
    view_elevation_deg: list[Degrees]
    view_half_angle_deg: list[Degrees]
    weight: list[Amount]
    demand_mbit_per_s: list[Amount | None] | None = None
    radius_m: list[Annotated[float, Meta(ge=0, le=1e3)] | None] | None = None
    size_m2: list[Annotated[float, Meta(gt=0, le=1e12)] | None] | None = None
    people: list[Amount | None] | None = None
    required: list[bool] | None = None


class ArrayRecord(Struct):
    shape: tuple[Whole, ...]
    zlib: bytes


class AreasRecord(Struct):
    """Corners, and how many of them make each ring, how many rings each polygon and how many polygons each area."""

    corners: ArrayRecord
    rings: ArrayRecord
    polygons: ArrayRecord
    areas: ArrayRecord


class OutlinesRecord(Struct):
    """The areas to serve, and how many cells each has."""

    names: tuple[str, ...]
    cells: tuple[Annotated[int, Meta(ge=1, le=10**9)], ...]
    outlines: AreasRecord


class TerrainRecord(Struct):
    alt_m: ArrayRecord
    box: MapBox
    lattice: ArrayRecord


class BuildingsRecord(Struct):
    footprints: AreasRecord
    base_and_roof_alt_m: ArrayRecord
    assumed: tuple[bool, ...] = ()
    names: tuple[str, ...] = ()
    slender: tuple[bool, ...] = ()


class CeilingsRecord(Struct):
    areas: AreasRecord
    height_m: tuple[Metres, ...]
    above_ground: tuple[bool, ...]


class SiteRecord(Struct, forbid_unknown_fields=True):
    """Version 1 leaves out what a site does not have. Later ones write null, so that a lost part is noticed."""

    origin: PlaceRecord
    level_alt_m: Metres
    sea_level_known: bool = False
    known: MapBox | None = None
    terrain: TerrainRecord | None = None
    buildings: BuildingsRecord | None = None
    inside: AreasRecord | None = None
    outside: AreasRecord | None = None
    ceilings: CeilingsRecord | None = None
    zone_names: tuple[tuple[str, Literal["inside", "outside", "ceilings"], Metres, Metres], ...] | None = None


class PlanRecord(Struct):
    format_version: Annotated[int, Meta(ge=1, le=FORMAT_VERSION)]
    method: str
    seed: Annotated[int, Meta(ge=0)]
    home: PointRecord
    lower_bound: Whole
    grid_proof: GridProofRecord | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    faults: tuple[str, ...]
    uavs: tuple[StationRecord, ...]
    uncovered: tuple[Uncovered, ...]
    curve: tuple[FleetSizeRecord, ...]
    settings: dict[str, dict[str, Any]]
    survey: SurveyRecord
    site: SiteRecord
    planned_on: date | None = None
    gateways: tuple[PointRecord, ...] = ()
    sorties: tuple[SortieRecord, ...] = ()
    area_outlines: OutlinesRecord | None = None
    uncovered_cells: tuple[Uncovered, ...] = ()
    fleet: tuple[AircraftRecord, ...] | None = None
    findings: tuple[FindingRecord, ...] | None = None
    request: RequestRecord | None = None
    own_airspace: bool = False
    weight_bound: Amount | None = None
    is_older: bool = True


class FieldError(ValueError):
    """A field that has the right form but cannot be true. It reads as the schema's own errors do."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{problem} - at `$.{field}`")
