// The curves of a grid of series, in one picture that lies over their wells.
// With a picture to a well, redrawing a large plate takes longer than fitting it.
const SVG = "http://www.w3.org/2000/svg";
// A well's side and its margins, in the picture's units.
const [SIDE, MARGIN, UNDER_TEXT] = [1000, 110, 340];

export function sketchesOf(grid, sketches, hasText) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", `0 0 ${grid[0].length * SIDE} ${grid.length * SIDE}`);
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("aria-hidden", true);
  const [width, height] = [SIDE - 2 * MARGIN, SIDE - MARGIN - (hasText ? UNDER_TEXT : MARGIN)];
  grid.forEach((wells, row) => wells.forEach((series, column) => {
    const [left, bottom] = [column * SIDE + MARGIN, (row + 1) * SIDE - MARGIN];
    const points = sketches[series]?.map(([across, up]) =>
      [left + across * width / 100, bottom - up * height / 100].map(Math.round));
    if (points?.length) shape(svg, "path", { d: `M${points.join(" ")}` });
  }));
  return svg;
}
