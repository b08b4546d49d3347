// From Prometheus's replies to the frames that a panel is given, by Grafana's own transformations and overrides.
import {
  FieldConfigOptionsRegistry, applyFieldOverrides, createDataFrame, identityOverrideProcessor,
  standardTransformers, standardTransformersRegistry, transformDataFrame,
} from "@grafana/data";
import { lastValueFrom } from "rxjs";

const transformers = new Map(Object.values(standardTransformers).map((one) => [one.id, one]));
standardTransformersRegistry.setInit(() =>
  [...transformers.values()].map((one) => ({ id: one.id, name: one.name, transformation: one })));

// Grafana's application registers these. A property that is not listed here fails the drawing.
const STANDARD = ["unit", "decimals", "min", "fieldMinMax", "noValue", "mappings", "links", "color", "displayName"];
const CUSTOM = [
  "minWidth", "cellOptions", "lineWidth", "lineStyle", "lineInterpolation", "fillOpacity", "fillBelowTo",
  "stacking", "showPoints", "axisSoftMin", "align",
];
const property = (path, isCustom) => ({
  id: isCustom ? `custom.${path}` : path, path, name: path, isCustom,
  process: identityOverrideProcessor, shouldApply: (field) => isCustom || field.type !== "time",
});
const registry = new FieldConfigOptionsRegistry(() => [
  ...STANDARD.map((path) => property(path, false)), ...CUSTOM.map((path) => property(path, true)),
]);

function tableFrame({ refId, result }, isAlone) {
  const labels = [...new Set(result.flatMap((row) => Object.keys(row.metric)))].sort();
  const fields = [
    { name: "Time", type: "time", values: result.map(() => 0) },
    ...labels.map((name) => ({ name, type: "string", values: result.map((row) => row.metric[name] ?? "") })),
    { name: isAlone ? "Value" : `Value #${refId}`, type: "number", values: result.map((row) => +row.value[1]) },
  ];
  return createDataFrame({ refId, fields });
}

function seriesFrames({ refId, legendFormat, result }, times) {
  return result.map(({ metric, value, values }) => {
    const found = new Map(values ?? [value]);
    const at = values ? times : [value[0]];
    const name = legendFormat.replace(/\{\{(\w+)\}\}/g, (_, label) => metric[label] ?? "");
    const fields = [
      { name: "Time", type: "time", values: at.map((time) => time * 1000) },
      {
        name: "Value", type: "number", labels: metric, config: { displayNameFromDS: name },
        values: at.map((time) => (found.has(time) ? +found.get(time) : null)),
      },
    ];
    return createDataFrame({ refId, fields });
  });
}

export async function framesOf(panel, times, theme) {
  panel.fieldConfig.overrides.forEach(({ properties }) => properties.forEach(({ id }) => registry.get(id)));
  const answered = panel.targets.filter((target) => target.result.length);
  const raw = answered.flatMap((target) =>
    target.format === "table" ? tableFrame(target, answered.length === 1) : seriesFrames(target, times));
  const data = raw.length ? await lastValueFrom(transformDataFrame(panel.transformations ?? [], raw)) : [];
  const isGraph = panel.type === "timeseries";
  const defaults = { ...(isGraph && { color: { mode: "palette-classic" } }), ...panel.fieldConfig.defaults };
  if (isGraph) defaults.custom = { drawStyle: "line", lineWidth: 1, ...defaults.custom };
  return applyFieldOverrides({
    data, theme, timeZone: "utc", fieldConfig: { ...panel.fieldConfig, defaults },
    fieldConfigRegistry: registry, replaceVariables: (text) => text,
  });
}
