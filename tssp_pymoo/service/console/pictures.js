// An aisle as it is seen from the side.

function scale(values, from, to) {
  const low = Math.min(...values), high = Math.max(...values, low + 1);
  return value => from + (value - low) / (high - low) * (to - from);
}

const columnsOf = aisle => [1, aisle.rack.columns, ...Object.values(aisle.stations).map(own => own.column)];

function craneShape(side, crane, x, top, floor, ...more) {
  const [low, high] = crane.stretch, isAiling = crane.state === "down" || crane.silent;
  return svg(
    "g", {class: `crane ${isAiling ? "bad" : side}`},
    svg("rect", {class: "stretch", x: x(low), y: top, width: x(high) - x(low), height: floor - top}),
    svg("line", {class: "mast", x1: x(crane.column), x2: x(crane.column), y1: top, y2: floor}),
    more,
  );
}

// Only the rail and the cranes.
function smallPicture(aisle) {
  const WIDTH = 200, FLOOR = 14, x = scale(columnsOf(aisle), 2, WIDTH - 2);
  return svg(
    "svg", {viewBox: `0 0 ${WIDTH} ${FLOOR + 2}`, "aria-hidden": "true"},
    svg("line", {class: "rail", x1: 0, x2: WIDTH, y1: FLOOR, y2: FLOOR}),
    Object.entries(aisle.cranes).map(([side, crane]) => craneShape(side, crane, x, 2, FLOOR)),
  );
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = "600 13px system-ui, sans-serif";  // as the name of a closed station has it

// Each name goes below its station, on the first line that has room for it, and within the picture.
function stationLabels(stations, x, width) {
  const SPACE = 8, lineEnds = [];
  return Object.keys(stations).sort((a, b) => stations[a].column - stations[b].column).map(name => {
    const text = shortened(name), half = (ruler.measureText(text).width + SPACE) / 2;
    const middle = Math.min(Math.max(x(stations[name].column), half), width - half);
    const free = lineEnds.findIndex(end => end <= middle - half), line = free < 0 ? lineEnds.length : free;
    lineEnds[line] = middle + half;
    return {name, text, middle, line};
  });
}

function largePicture(aisle) {
  const WIDTH = 1000, MARGIN = 40, TOP = 22, FLOOR = 122, LINE = 15;
  const {rack, cranes, stations} = aisle, x = scale(columnsOf(aisle), MARGIN, WIDTH - MARGIN);
  const y = scale([1, rack.layers, ...Object.values(stations).map(own => own.layer)], FLOOR - 12, TOP + 8);
  const box = ({column, layer}, kind) =>
    svg("rect", {class: kind, x: x(column) - 8, y: y(layer) - 6, width: 16, height: 12});
  const shapes = Object.entries(cranes).map(([side, crane]) => craneShape(
    side, crane, x, TOP, FLOOR, box(crane, "carriage"), crane.command && box(crane.command, "goal"),
    svg("text", {x: x(crane.column), y: TOP - 6}, side),
  ));
  const labels = stationLabels(stations, x, WIDTH);
  const marks = labels.map(({name, text, middle, line}) => {
    const {open, column, layer} = stations[name], baseline = FLOOR + LINE * (line + 1);
    return svg(
      "g", {class: open ? "station" : "station bad"}, svg("title", {}, name),
      svg("circle", {cx: x(column), cy: y(layer), r: 4}),
      svg("text", {x: middle, y: baseline}, text),
    );
  });
  const height = FLOOR + 6 + LINE * (1 + Math.max(...labels.map(label => label.line)));
  return svg(
    "svg", {viewBox: `0 0 ${WIDTH} ${height}`, role: "img", "aria-label": "The cranes on their rail"},
    svg("rect", {class: "rack", x: x(1), y: TOP, width: x(rack.columns) - x(1), height: FLOOR - TOP}),
    svg("line", {class: "rail", x1: 0, x2: WIDTH, y1: FLOOR, y2: FLOOR}),
    marks, shapes,
  );
}
