// Draws each Plotly chart at the width of the window, or of the paper.
"use strict";
{
  const NOT_LAID_OUT = 100;
  const NARROW = 600;
  const PRINTED_WIDTH = 680;
  const PIXELS_PER_LETTER = 8;

  const wrap = (text, letters) =>
    text.replace(new RegExp(`(.{1,${letters}})(?: |$)`, "g"), "$1<br>").replace(/<br>$/, "");

  // Plotly does not wrap titles, and long labels would leave a phone no room for the bars.
  const fitToPhone = (layout) => {
    layout.font.size = 10;
    layout.title.font.size = 13;
    layout.title.text = wrap(layout.title.text, Math.floor(layout.width / PIXELS_PER_LETTER));
    layout.margin.l = 40;
    if (layout.yaxis.ticktext) {
      layout.yaxis.ticktext = layout.yaxis.ticktext.map((label) => wrap(label, 24));
      layout.xaxis.title.text = wrap(layout.xaxis.title.text, 30);
      layout.height *= 1.2;
    }
  };

  const draw = (figure, width) => {
    if (width < NOT_LAID_OUT) return;
    const { data, layout } = JSON.parse(figure.querySelector("script").textContent);
    layout.width = width;
    if (width < NARROW) fitToPhone(layout);
    Plotly.react(figure.querySelector("div"), data, layout, { displayModeBar: false });
  };

  const drawAll = (width) => {
    for (const figure of document.querySelectorAll(".chart")) {
      draw(figure, width ?? figure.clientWidth);
    }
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
