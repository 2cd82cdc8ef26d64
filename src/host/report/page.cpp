#include "host/report/page.hpp"

#include "host/report/canvas.hpp"
#include "host/support/messages.hpp"

namespace firmnet {
namespace {

constexpr const char* style = R"css(
body { font: 15px/1.45 Helvetica, Arial, sans-serif; color: #222; background: #fff; max-width: 1080px; margin: 24px auto 120px; padding: 0 16px; }
h1 { font-size: 24px; } h2 { font-size: 18px; margin: 32px 0 8px; }
.figures { display: flex; flex-wrap: wrap; gap: 8px 24px; align-items: flex-start; }
figure { margin: 0; max-width: 100%; } svg { display: block; max-width: 100%; height: auto; }
figure button { font-size: 12px; color: #0072B2; background: none; border: 0; cursor: pointer; }
.warning { background: #FFF3E0; border-left: 4px solid #D55E00; padding: 8px 12px; }
.cells { cursor: crosshair; }
table { border-collapse: collapse; font-size: 14px; } th, td { padding: 4px 10px; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top; }
pre { background: #f5f5f5; padding: 12px; white-space: pre-wrap; overflow-wrap: anywhere; }
#pointed { position: fixed; left: 0; right: 0; bottom: 0; padding: 8px 24px; background: #f5f5f5; border-top: 1px solid #bbb; font-size: 14px; }
#pointed code { display: block; user-select: all; overflow-wrap: anywhere; }
)css";

constexpr const char* script = R"js(
const panel = document.getElementById("pointed");
let pinned = false;
for (const area of document.querySelectorAll(".cells")) {
  const [xName, ...xs] = area.dataset.x.split("\n");
  const [yName, ...ys] = area.dataset.y.split("\n");
  const [title, ...kinds] = area.dataset.kinds.split("\n");
  const cells = area.dataset.cells.split("\n");
  const replay = area.closest(".figures").dataset.replay;
  const show = (event) => {
    const box = area.getBoundingClientRect();
    const index = (part, count) => Math.max(0, Math.min(count - 1, Math.floor(part * count)));
    const x = index((event.clientX - box.left) / box.width, xs.length);
    const y = index((box.bottom - event.clientY) / box.height, ys.length);
    const [kind, member, details] = cells[y * xs.length + x].split("|");
    const where = [title, `${xName} = ${xs[x]}`, yName && `${yName} = ${ys[y]}`].filter(Boolean).join(", ");
    panel.children[0].textContent = `${where}: ${kinds[kind] ?? "not run"}`;
    panel.children[1].textContent = details;
    panel.children[2].textContent = replay && member >= 0 ? `${replay} ${member}` : "";
    panel.hidden = false;
  };
  area.addEventListener("mousemove", (event) => pinned || show(event));
  area.addEventListener("click", (event) => { pinned = !pinned; show(event); });
}
for (const button of document.querySelectorAll("figure button")) {
  button.addEventListener("click", () => {
    const svg = button.previousElementSibling.cloneNode(true);
    svg.querySelector(".cells")?.remove();
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" }));
    link.download = svg.getAttribute("aria-label").replace(/[^\w.=-]+/g, "_") + ".svg";
    link.click();
  });
}
)js";

}  // namespace

void Page::heading(const std::string& text) { body_ += "<h2>" + escape_html(text) + "</h2>\n"; }

void Page::paragraph(const std::string& text) { body_ += "<p>" + escape_html(text) + "</p>\n"; }

void Page::warning(std::string text) {
  text[0] = char(std::toupper(static_cast<unsigned char>(text[0])));
  body_ += "<p class=\"warning\">" + escape_html(text) + ".</p>\n";
}

void Page::table(const std::vector<std::vector<std::string>>& rows) {
  body_ += "<table>\n";
  for (const std::vector<std::string>& row : rows) {
    body_ += "<tr>";
    for (const std::string& cell : row)
      body_ += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", escape_html(cell));
    body_ += "</tr>\n";
  }
  body_ += "</table>\n";
}

void Page::folded(const std::string& summary, const std::string& text, bool open) {
  body_ += fmt::format("<details{}><summary>{}</summary><pre>{}</pre></details>\n", open ? " open" : "",
                       escape_html(summary), escape_html(shortened(text, 20'000)));
}

void Page::figures(const std::vector<std::string>& svgs, const std::string& replay) {
  body_ += fmt::format("<div class=\"figures\" data-replay=\"{}\">\n", escape_html(replay));
  for (const std::string& svg : svgs) body_ += "<figure>" + svg + "<button>Save as SVG</button></figure>\n";
  body_ += "</div>\n";
}

std::string Page::html() const {
  return fmt::format(
      "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" "
      "content=\"width=device-width\">\n"
      "<title>{0}</title><style>{1}</style></head><body>\n<h1>{0}</h1>\n{2}"
      "<div id=\"pointed\" hidden><b></b><div></div><code></code></div>\n<script>{3}</script></body></html>\n",
      escape_html(title_), style, body_, script);
}

}  // namespace firmnet
