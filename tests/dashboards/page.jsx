// Draws a dashboard's panels with Grafana's components, on Grafana's grid.
import { ThemeContext, createTheme, dateTime, getFieldDisplayName } from "@grafana/data";
import { BigValue, GlobalStyles, PanelChrome, Table, TimeSeries } from "@grafana/ui";
import React from "react";
import { createRoot } from "react-dom/client";
import "uplot/dist/uPlot.min.css";

import { framesOf } from "./frames.js";

const theme = createTheme({ colors: { mode: "dark" } });
const [COLUMNS, ROW_HEIGHT, GAP] = [24, 30, 8];

function Stat({ frames, size }) {
  const [, field] = frames[0].fields;
  const value = field.display(field.values.at(-1));
  return <BigValue {...size} theme={theme} value={value} colorMode="value" graphMode="none" justifyMode="auto" />;
}

function Graph({ frames, size, times }) {
  const [from, to] = [times[0], times.at(-1)].map((time) => dateTime(time * 1000));
  const legend = { showLegend: true, displayMode: "list", placement: "bottom", calcs: [] };
  return <TimeSeries {...size} frames={frames} timeRange={{ from, to, raw: { from, to } }} timeZone="utc" legend={legend} />;
}

// A stand-in: Grafana publishes no state timeline. The colours are those that its field config gives.
function Timeline({ frames, size, times }) {
  const [left, height] = [130, size.height / frames.length];
  const width = (size.width - left) / times.length;
  return (
    <svg {...size}>
      {frames.map((frame, lane) => {
        const [, field] = frame.fields;
        return (
          <g key={lane} transform={`translate(0 ${lane * height})`} shapeRendering="crispEdges">
            <text y={height / 2 + 4} fill="currentColor" fontSize={12}>{getFieldDisplayName(field, frame)}</text>
            {field.values.map((value, n) => value !== null && (
              <rect key={n} x={left + n * width} width={width} height={height - 3} fill={field.display(value).color} />
            ))}
          </g>
        );
      })}
    </svg>
  );
}

const Grid = ({ panel, frames, size }) => <Table {...size} data={frames[0]} initialSortBy={panel.options.sortBy} />;
const KINDS = { stat: Stat, timeseries: Graph, "state-timeline": Timeline, table: Grid };

function Panel({ panel, frames, times }) {
  const { x, y, w, h } = panel.gridPos;
  const column = (window.innerWidth - GAP) / COLUMNS;
  const place = { position: "absolute", left: GAP + x * column, top: GAP + y * (ROW_HEIGHT + GAP) };
  if (panel.type === "row") return <h5 style={{ ...place, margin: 6 }}>{panel.title}</h5>;
  const Kind = KINDS[panel.type];
  const outer = { width: w * column - GAP, height: h * (ROW_HEIGHT + GAP) - GAP };
  return (
    <div style={place} data-panel={panel.title}>
      <PanelChrome {...outer} title={panel.title} padding={panel.type === "table" ? "none" : "md"}>
        {(width, height) => frames.length
          ? <Kind panel={panel} frames={frames} times={times} size={{ width, height }} />
          : <p data-empty style={{ textAlign: "center" }}>{panel.fieldConfig.defaults.noValue ?? "No data"}</p>}
      </PanelChrome>
    </div>
  );
}

window.draw = async ({ panels, times }) => {
  const frames = await Promise.all(panels.map((panel) => panel.targets && framesOf(panel, times, theme)));
  createRoot(document.querySelector("main")).render(
    <ThemeContext.Provider value={theme}>
      <GlobalStyles />
      {panels.map((panel, n) => <Panel key={n} panel={panel} frames={frames[n]} times={times} />)}
    </ThemeContext.Provider>,
  );
};

// What each panel shows, and what of it is cut off.
window.read = () => Object.fromEntries([...document.querySelectorAll("[data-panel]")].map((panel) => {
  const all = (selector, within = panel) => [...within.querySelectorAll(selector)];
  const text = (element) => element.textContent.trim();
  const header = all("[role=columnheader]").map(text);
  const rows = all("[role=row]").map((row) => all("[role=cell]", row).map(text)).filter((row) => row.length);
  const isCut = (cell) => {
    const range = document.createRange();
    const words = document.createTreeWalker(cell, NodeFilter.SHOW_TEXT);
    const [box, outer] = [cell, panel].map((element) => element.getBoundingClientRect());
    while (words.nextNode()) {
      range.selectNode(words.currentNode);
      const { left, right } = range.getBoundingClientRect();
      if (left < box.left || right > Math.min(box.right, outer.right)) return true;
    }
    return false;
  };
  return [panel.dataset.panel, {
    text: text(panel).slice(panel.dataset.panel.length),
    empty: all("[data-empty]").length > 0,
    rows: rows.map((row) => Object.fromEntries(row.map((cell, n) => [header[n], cell]))),
    cut: all("[role=columnheader], [role=cell]").filter(isCut).map(text),
  }];
}));
