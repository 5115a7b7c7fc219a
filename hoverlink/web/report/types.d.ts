// What hoverlink/report/writing.py gives report.html beyond the map's data.

/** By the rows of the fleet. */
export interface Cards {
  fence_room: number[][];
  has_fence: boolean[];
  crew_settings: Record<string, string>[];
  air: (number[] | null)[];
  unreached_s: number[];
  drift_m: number[];
  beneath: { users: number; nearest: number[]; size_m2: number }[];
  partners: (number[][] | null)[];
}

export interface Crew {
  time: (string | null)[];
  until: (string | null)[];
  time_s: (number | null)[];
  until_s: (number | null)[];
  event: string[];
  instruction: string[];
  command: (string | null)[];
}

export interface Paperwork {
  cards: Cards;
  crew: Crew | null;
  /** Aircraft, users, weight, and 1 if that size was searched for. */
  curve: number[][];
  turnaround_s: number;
  wind_limit_m_per_s: number;
  on_the_pad_m: number;
  most_off_pad_m: number;
}
