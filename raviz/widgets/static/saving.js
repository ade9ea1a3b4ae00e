// Shared by the widgets that give files. A Blob, since data links stall on large ones.
function saveBlob(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

function receiveFiles(model) {
  model.on("msg:custom", ({ name, problem }, buffers) => (problem ? alert(problem) : saveBlob(name, new Blob(buffers))));
}

function saveButtons(endings, ask) {
  const group = Object.assign(document.createElement("span"), { className: "rv-save" });
  for (const ending of endings) {
    const textContent = ending.toUpperCase(), title = `Save this as ${textContent}`;
    group.append(Object.assign(document.createElement("button"), { textContent, title, onclick: () => ask(ending) }));
  }
  return group;
}
