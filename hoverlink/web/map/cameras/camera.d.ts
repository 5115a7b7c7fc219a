import type { Box } from '../../plan/types.js';

/** What the view needs of MapLibre's camera, or of the flat one that stands in for it without WebGL. */
export interface Camera {
  /** From the web map's shares of the world to clip space, by columns. Null until the first frame. */
  matrix(): number[] | null;
  centre(): { lat: number; lon: number };
  /** The world is 512 pixels wide at zoom 0. */
  zoom(): number;
  bearing(): number;
  isTilted(): boolean;
  placeAt(x: number, y: number): { lat: number; lon: number };
  moveTo(lat: number, lon: number, zoom: number): void;
  /** In degrees. */
  fit(bounds: Box): void;
  zoomBy(steps: number): void;
  remove(): void;
}

export interface CameraEvents {
  /** The matrix has changed, and the frame is being drawn. */
  draw(): void;
  click(x: number, y: number): void;
}
