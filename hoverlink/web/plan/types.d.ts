// What hoverlink/report/drawing/ gives the page. A table is columns of one length, and null is a blank.

/** Metres east and north in the plan's `Frame`, and the altitude. A point of a track has its time as a fourth. */
export type Point = number[];
/** West, south, east and north. */
export type Box = number[];
/** Closed rings, the outer one first. Each is a flat list: x, y, x, y. */
export type Polygon = number[][];
type Blanks = (number | null)[];

export interface Frame {
  lat: number;
  lon: number;
  /** The metres that the whole of the web's Mercator map would span at the origin's scale. */
  width_m: number;
  height_m: number;
}

export interface Place {
  lat: number;
  lon: number;
  alt_m?: number | null;
}

export interface Finding {
  severity?: string;
  code: string;
  text: string;
  remedy?: string;
  subject?: { kind: string; ids: (string | number)[] } | null;
  place?: Place | null;
  time_s?: number | null;
}

export interface Selection {
  kind: string;
  id: string | number;
}

export interface Points {
  x: number[];
  y: number[];
  z: number[];
}

export interface Grid {
  box: Box;
  /** Rows from the south. The first and last values lie on the box's edges. */
  values: Blanks[];
}

export interface Users extends Points {
  id: string[];
  lat: number[];
  lon: number[];
  height_m: number[];
  view_azimuth_deg: number[];
  /** From the top of the page, which is true north but near a pole. */
  page_azimuth_deg: number[];
  view_elevation_deg: number[];
  view_half_angle_deg: number[];
  weight: number[];
  required: boolean[];
  covered: boolean[];
  reason: (string | null)[];
  remedy: (string | null)[];
  station: Blanks;
  distance_m: Blanks;
  snr_db: Blanks;
  snr_margin_db: Blanks;
  beam_margin_deg: Blanks;
  view_margin_deg: Blanks;
  demand_mbit_per_s: Blanks;
  sinr_db: Blanks;
  rate_mbit_per_s: Blanks;
  worst_interferer: Blanks;
  worst_interferer_db: Blanks;
}

export interface Poses extends Points {
  station: number[];
  pose: string[];
  lat: number[];
  lon: number[];
  height_agl_m: number[];
  azimuth_deg: number[];
  page_azimuth_deg: number[];
  elevation_deg: number[];
  beam_length_m: number[];
  beam_floor_alt_m: number[];
}

/** Station n is at pose n. */
export interface Stations {
  name: string[];
  mast: boolean[];
  colour: number[];
  weakest_snr_db: Blanks;
  channel: Blanks;
  airtime_percent: Blanks;
  uplink: (string | null)[];
  uplink_end: (Point | null)[];
  hops: Blanks;
  uplink_length_m: Blanks;
  uplink_load_mbit_per_s: Blanks;
  uplink_capacity_mbit_per_s: Blanks;
}

export interface Fleet extends Points {
  aircraft: number[];
  pad_lat: number[];
  pad_lon: number[];
  pad_suggested: boolean[];
  best_return_height_m: Blanks;
  return_hazard: (string | null)[];
}

export interface Sorties {
  sortie: number[];
  aircraft: number[];
  station: number[];
  pose_row: number[];
  mission: string[];
  /** A flat list for each: x, y, altitude, time. */
  track: number[][];
  start_s: number[];
  arrive_s: number[];
  leave_s: number[];
  land_s: number[];
  land_by_s: number[];
  upload_by_s: Blanks;
  relieves_sortie: Blanks;
  handover_from_s: Blanks;
  handover_until_s: Blanks;
  waits_for: (string | null)[];
  height_above_pad_m: number[];
  highest_above_pad_m: number[];
  longest_flight_s: number[];
  longest_return_s: number[];
}

export interface Building {
  kind: string;
  name: string;
  base_alt_m: number;
  roof_alt_m: number;
  polygons: Polygon[];
}

export interface Label {
  kind: string;
  text: string;
  at: Point;
}

export interface Site {
  extent: Box;
  level_alt_m: number;
  sea_level_known: boolean;
  terrain: Grid | null;
  contours: number[][];
  has_buildings: boolean;
  buildings: Building[];
  buildings_left_out: number;
  inside: Polygon[];
  outside: Polygon[];
  ceilings: Polygon[];
  zones_simplified: boolean;
  labels: Label[];
}

export interface Areas {
  first_cell: number;
  outlines: Polygon[];
  unserved: Polygon[];
  labels: Label[];
  served_m2: number[];
  unit: string;
  picture: Grid;
}

export interface FlownSortie {
  sortie: number;
  track: Point[];
  users_held: number;
  users_planned: number;
  position_error_m: number | null;
  pointing_error_deg: number | null;
  min_snr_db: number | null;
  flight_s: number | null;
  predicted_s: number;
  landing_error_m: number | null;
}

export interface Flown {
  sorties: FlownSortie[];
  lost: [number, string][];
  coverage: [number, number][];
  users_planned: number;
  window_s: number[] | null;
  mishaps_s: number[];
}

export interface PlanData {
  id: string;
  status: { code: string; fit: boolean; tone: string; title: string; detail: string; caveat?: string };
  findings: Finding[];
  frame: Frame;
  /** False near a pole, where the web's maps end. The frame then lies elsewhere. */
  is_placed: boolean;
  users: Users;
  stations: Stations;
  poses: Poses;
  fleet: Fleet;
  sorties: Sorties;
  /** One sortie for each route that an aircraft flies. */
  distinct_routes: number[];
  gateways: Points & { load_mbit_per_s: number[]; height_agl_m: number[] };
  /** By a relay's row, the stations behind it and their users. */
  relayed: Record<number, [string, number]>;
  site: Site;
  areas: Areas | null;
  flown: Flown | null;
  service_s: number[];
  budget_at_1_m: Record<string, number>;
  min_snr_db: number;
  margin_db: number;
  beamwidth_deg: number;
  movement_m: number;
  colours: string[];
}

export interface Basemap {
  kind: string;
  name?: string;
  bounds?: Box | null;
  credit?: string;
  style?: import('maplibre-gl').StyleSpecification;
  /** In a report: the tiles themselves, or why there are none. */
  tiles?: Record<string, string>;
  problem?: string;
}

export interface Mark extends Place {
  shape?: string;
  colour?: string;
  /** Its width in pixels. */
  size?: number;
  label?: string;
  ref?: string | number;
}

export interface Track {
  label: string;
  colour?: string;
  /** Time, latitude, longitude and altitude, in the order of time. */
  points: number[][];
}
