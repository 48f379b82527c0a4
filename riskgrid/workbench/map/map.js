// NiceGUI serves a component's file alone, so the component itself is in the package `js/`.
export { default } from "riskgrid-map";
