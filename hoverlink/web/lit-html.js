// The types of this module are those of the package: see lit-html.d.ts.
export * from './vendor/lit-html.js';
