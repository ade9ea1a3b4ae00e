// The project lives in IndexedDB, which holds megabytes, under a key of this tab, which survives a reload.
const KEPT_MS = 7 * 24 * 3600 * 1000;
const answer = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function remember(model) {
  const tab = (sessionStorage.ravizTab ??= `${Date.now()}-${Math.random()}`);
  const key = (part) => [tab, model.get("key"), part].join(" ");
  const opening = indexedDB.open("raviz");
  opening.onupgradeneeded = () => opening.result.createObjectStore("projects").createIndex("time", "time");
  const database = answer(opening);
  const store = async () => (await database).transaction("projects", "readwrite").objectStore("projects");

  model.on("msg:custom", async ({ part }, buffers) => {
    const projects = await store();
    projects.transaction.onabort = () => model.send({ part: "failed" });
    projects.transaction.oncomplete = () => document.body.setAttribute(`data-kept-${part}`, Date.now());
    projects.put({ time: Date.now(), data: new Blob(buffers) }, key(part));
  });
  // Both are read first, since the kernel answers the one by keeping its design anew.
  const parts = ["run", "design"];
  const kept = await Promise.all(parts.map(async (part) => answer((await store()).get(key(part)))));
  for (const [at, part] of parts.entries()) {
    if (kept[at]) model.send({ part }, undefined, [await kept[at].data.arrayBuffer()]);
  }
  const old = await answer((await store()).index("time").getAllKeys(IDBKeyRange.upperBound(Date.now() - KEPT_MS)));
  for (const name of old) (await store()).delete(name);
}

// Without its kernel a page looks alive, and ignores every click.
function watchConnection(model) {
  const banner = Object.assign(document.createElement("p"), {
    className: "rv-lost",
    role: "alert",
    textContent: "The connection to raviz is lost. When it runs again, reload this page: your edits are kept.",
  });
  model.widget_manager.kernel?.connectionStatusChanged.connect((_, status) =>
    status === "connected" ? banner.remove() : document.body.append(banner),
  );
}

export default {
  initialize({ model }) {
    watchConnection(model);
    remember(model).catch(() => model.send({ part: "failed" }));
  },
};
