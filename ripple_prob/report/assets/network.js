"use strict";
for (const figure of document.querySelectorAll(".network")) {
  const data = JSON.parse(figure.querySelector("script").textContent);
  const svg = figure.querySelector("svg");
  const slider = figure.querySelector("input");
  const choice = figure.querySelector("select");
  const [boxWidth, boxHeight] = data.box;

  const add = (parent, tag, attributes, text) => {
    const element = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return parent.appendChild(element);
  };

  // The square root spreads out the small risks that most firms have.
  const colour = (risk) => {
    const at = Math.sqrt(risk) * (data.colours.length - 1);
    const low = Math.min(Math.floor(at), data.colours.length - 2);
    const mixed = data.colours[low].map((c, i) => c + (data.colours[low + 1][i] - c) * (at - low));
    return `rgb(${mixed.map(Math.round)})`;
  };
  const stops = [0, 0.02, 0.06, 0.15, 0.25, 0.4, 0.56, 0.8, 1].map((r) => `${colour(r)} ${100 * r}%`);
  figure.querySelector(".ramp").style.background = `linear-gradient(to right, ${stops})`;

  svg.setAttribute("viewBox", `0 0 ${data.width} ${data.height}`);
  svg.style.minWidth = `${0.75 * data.width}px`;
  svg.style.maxWidth = `${1.15 * data.width}px`;
  const marker = add(svg, "marker", { id: "arrow", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 7, markerHeight: 7, markerUnits: "userSpaceOnUse", orient: "auto" });
  add(marker, "path", { d: "M0 0L8 4L0 8z", fill: "#8a94a0" });
  for (const { x, label } of data.tiers) add(svg, "text", { x: x + boxWidth / 2, y: 14, "text-anchor": "middle", fill: "#55606e" }, label);
  const edges = data.edges.map((edge) =>
    add(svg, "path", { d: edge.path, fill: "none", stroke: "#8a94a0", "stroke-opacity": 0.6, "stroke-width": edge.width, "stroke-dasharray": edge.dashed ? "4 3" : "none", "marker-end": "url(#arrow)" }));

  const nodes = data.nodes.map((node, index) => {
    const group = add(svg, "g", { transform: `translate(${node.x} ${node.y})`, class: "node" });
    const box = add(group, "rect", { width: boxWidth, height: boxHeight, rx: node.hazard ? boxHeight / 2 : 4, stroke: "#55606e", "stroke-dasharray": node.group ? "3 2" : "none" });
    add(group, "text", { x: 7, y: boxHeight / 2 + 4 }, node.label);
    const value = add(group, "text", { x: boxWidth - 6, y: boxHeight / 2 + 4, "text-anchor": "end", "font-weight": 600 });
    add(group, "title", {}, node.name);
    const highlight = (on) => data.edges.forEach((edge, at) => {
      if (edge.ends.includes(index)) edges[at].setAttribute("stroke", on ? "#003f63" : "#8a94a0");
    });
    group.addEventListener("pointerenter", () => highlight(true));
    group.addEventListener("pointerleave", () => highlight(false));
    return { group, box, value };
  });

  const paint = () => {
    figure.querySelector("output").textContent = data.periods[slider.value];
    data.scenarios[choice.selectedIndex].risk[slider.value].forEach((risk, index) => {
      const { group, box, value } = nodes[index];
      box.setAttribute("fill", colour(risk));
      group.setAttribute("fill", risk > 0.42 ? "#fff" : "#1c2430");
      value.textContent = risk > 0 && risk < 0.005 ? "<1%" : `${Math.round(100 * risk)}%`;
    });
  };
  for (const { name } of data.scenarios) choice.add(new Option(name));
  choice.selectedIndex = data.opening.scenario;
  slider.max = data.periods.length - 1;
  slider.value = data.opening.step;
  slider.addEventListener("input", paint);
  choice.addEventListener("change", paint);
  paint();
}
