// What the page and hoverlink/app/ say to each other.

import type { Basemap, Finding, Place } from '../plan/types.js';

export type { Finding, Place };
export type Value = number | string | boolean | number[][] | null;
export type Values = Record<string, Value>;

export interface Field {
  key: string;
  label: string;
  unit: string;
  help: string;
  type: 'number' | 'switch' | 'choice' | 'text' | 'lines' | 'pairs';
  default?: Value;
  min?: number | null;
  choices?: string[];
  suggested?: Value[];
}

export type Kind = 'user' | 'area' | 'zone' | 'obstacle' | 'home' | 'pad' | 'gateway' | 'mast' | 'station';
export type Geometry = GeoJSON.Point | GeoJSON.LineString | GeoJSON.Polygon;
export type Thing = GeoJSON.Feature<Geometry, Values & { kind: Kind; ref: string }>;

export interface About {
  version: string;
  folder: string;
  job_file: string;
  command: string;
  tiles: Basemap;
  connect: boolean;
  max_upload_bytes: number;
  settings: { table: string; about: string; fields: Field[] }[];
  options: Field[];
  site_reading: Field[];
  kinds: Record<Kind, { label: string; fields: Field[] }>;
  roles: { key: string; label: string }[];
  radios: { name: string; about: string }[];
  sources: Record<string, { url: string; about: string; credit: string }>;
}

export interface Problem {
  message: string;
  role: string | null;
  questions: Field[];
}

export interface JobFile {
  name: string;
  role: string;
}

export interface Job {
  revision: string;
  undo: string | null;
  redo: string | null;
  things: { features: Thing[] };
  settings: Values;
  radio: string | null;
  options: Values;
  files: JobFile[];
  survey: { summary: string; warnings: Finding[]; fields: Field[] } | null;
  problem: Problem | null;
}

export type Edit =
  | { op: 'add'; kind: Kind; geometry: Geometry; properties?: Values }
  | { op: 'change'; ref: string; geometry?: Geometry; properties?: Values }
  | { op: 'remove'; ref: string }
  | { op: 'settings' | 'options'; values: Values }
  | { op: 'radio'; name: string }
  | { op: 'attach' | 'detach'; role: string; name: string }
  | { op: 'undo' | 'redo' };

export interface Site {
  revision: string;
  notes: string[];
  warnings: Finding[];
  problem: Problem | null;
  shapes: GeoJSON.FeatureCollection;
}

export interface Task {
  id: number;
  kind: 'plan' | 'compare' | 'check' | 'fly' | 'site' | 'review';
  state: 'running' | 'stopping' | 'done' | 'stopped' | 'failed';
  stage: string;
  share: number | null;
  seconds: number;
  result: { notes?: string[] } | null;
  problem: Problem | null;
}

export interface Outcome {
  stamp: string;
  stale: boolean;
  figures: { label: string; value: string }[];
}

export interface Option extends Outcome {
  name: string;
  label: string;
  values: Values;
  error: string | null;
}

export interface Judgement {
  passed: boolean;
  users_planned: number;
  min_separation_m: number | null;
  findings: Finding[];
}

export interface Fleet {
  users_planned: number;
  users_served: number;
  uavs: {
    id: number;
    state: string;
    heard: boolean;
    battery_percent: number | null;
    alerts: string[];
    position: Place | null;
  }[];
  findings: Finding[];
}

export interface Status {
  revision: string;
  task: Task | null;
  review: { stamp: string; logs: string[]; with_plan: boolean } | null;
  plan:
    | (Outcome & {
        draft: boolean;
        /** Whether a mission file has changed since the plan was written. */
        edited?: boolean;
        /** Of the last simulated flight, wherever it was started. */
        flight_failed?: boolean;
        folder: string | null;
        headline: string;
        check: (Judgement & { users_covered: number }) | null;
        flight: (Judgement & { users_held: number; firmware: string | null }) | null;
      })
    | null;
  options: Option[];
  live: { error: string | null; status: Fleet | null } | null;
}

export interface Trial {
  gained: string[];
  lost: string[];
  served: number;
  before: number;
  station: Place & { height_m: number; alt_m: number };
  users: string[];
  findings: Finding[];
}
