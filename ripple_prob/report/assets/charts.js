"use strict";
{
  const NARROW = 600;
  const PRINTED_WIDTH = 680;

  // Plotly does not wrap titles, and long labels would leave a phone no room for the bars.
  const wrap = (text, width) =>
    text.replace(new RegExp(`(.{1,${width}})(?: |$)`, "g"), "$1<br>").replace(/<br>$/, "");

  const draw = (figure, width) => {
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    if (width < 100) return; // not laid out yet
    layout.width = width;
    if (width < NARROW) {
      layout.font.size = 10;
      layout.title.font.size = 13;
      layout.title.text = wrap(layout.title.text, Math.floor(width / 8));
      layout.margin.l = 40;
      if (layout.yaxis.ticktext) {
        layout.yaxis.ticktext = layout.yaxis.ticktext.map((label) => wrap(label, 24));
        layout.xaxis.title.text = wrap(layout.xaxis.title.text, 30);
        layout.height *= 1.2;
      }
    }
    Plotly.react(figure.querySelector("div"), data, layout, { displayModeBar: false });
  };

  const drawAll = (width) => {
    for (const figure of document.querySelectorAll(".chart")) draw(figure, width ?? figure.clientWidth);
  };

  let drawnAt = innerWidth;
  drawAll();
  addEventListener("resize", () => {
    if (innerWidth !== drawnAt && !matchMedia("print").matches) {
      drawnAt = innerWidth;
      drawAll();
    }
  });
  addEventListener("beforeprint", () => drawAll(PRINTED_WIDTH));
  addEventListener("afterprint", () => drawAll());
}
