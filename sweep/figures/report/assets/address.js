// The reader's choices live in the page's address, so that a link or the Back button restores them.
// They follow the "#", which a browser never sends to a server.

const recall = () => new URLSearchParams(location.hash.slice(1));

function remember(choices) {
  const address = new URL(location);
  address.hash = new URLSearchParams(choices);
  try {
    history.replaceState(null, "", address);
  } catch {
    // A mail program's preview has no address to keep them in.
  }
}

// A link to a section would replace the choices, so it only scrolls.
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.onclick = (event) => {
    event.preventDefault();
    byId(link.hash.slice(1)).scrollIntoView();
  };
}
