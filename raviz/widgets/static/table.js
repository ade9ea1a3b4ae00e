function render({ model, el }) {
  el.classList.add("rv-table");
  const rows = () => [...el.querySelectorAll("tbody tr")];
  const mark = () => rows().forEach((row, at) => row.classList.toggle("chosen", at === model.get("value")));
  const choose = (at) => {
    if (!model.get("selectable") || at < 0 || at >= rows().length) return;
    model.set("value", at);
    model.save_changes();
    rows()[at].scrollIntoView({ block: "nearest" });
  };
  const draw = () => {
    el.innerHTML = model.get("html"); // escaped in table.py
    if (model.get("html")) el.append(saveButtons(model.get("endings"), (ending) => model.send({ ending })));
    mark();
  };
  if (model.get("selectable")) el.tabIndex = 0;
  el.addEventListener("click", (event) => choose(rows().indexOf(event.target.closest("tr"))));
  el.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!step) return;
    event.preventDefault();
    event.stopPropagation();
    choose(model.get("value") + step);
  });
  model.on("change:html", draw);
  model.on("change:value", mark);
  draw();
}

export default { initialize: ({ model }) => receiveFiles(model), render };
