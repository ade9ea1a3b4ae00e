function render({ model, el }) {
  const { label, title, accept, multiple, limit } = model.get("options");
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true, accept, multiple });
  const button = Object.assign(document.createElement("button"), { textContent: label, title });
  button.className = "jupyter-widgets jupyter-button widget-button";
  button.addEventListener("click", () => input.click());
  input.addEventListener("change", async () => {
    const files = [...input.files];
    if (!files.length) return;
    const size = files.reduce((sum, file) => sum + file.size, 0);
    const buffers = size > limit ? [] : await Promise.all(files.map((file) => file.arrayBuffer()));
    model.send({ names: files.map((file) => file.name), size }, undefined, buffers);
    input.value = ""; // so that the same file can be chosen again
  });
  el.append(button, input);
}

export default { render };
