// The panels that follow a map by themselves.

export { mountDetails } from './details.js';
export { mountFindings } from './findings.js';
export { mountScrubber } from './scrubber.js';
