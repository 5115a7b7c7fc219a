// The files in vendor/ are classic scripts, each of which leaves a global. MapLibre's own types declare `maplibregl`.
declare const terraDraw: typeof import('terra-draw');
declare const terraDrawMaplibreGlAdapter: typeof import('terra-draw-maplibre-gl-adapter');
