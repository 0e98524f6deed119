"""Hand files to the browser, which saves them as downloads."""

from collections.abc import Mapping

import anywidget


class Saver(anywidget.AnyWidget):
    """A widget that shows nothing."""

    _esm = """
    export default {
      initialize({ model }) {
        model.on("msg:custom", ({ name }, [content]) => {
          const href = URL.createObjectURL(new Blob([content]));
          Object.assign(document.createElement("a"), { href, download: name }).click();
          setTimeout(() => URL.revokeObjectURL(href), 60000);
        });
      },
      render({ el }) { el.hidden = true; },
    };
    """

    def save(self, files: Mapping[str, bytes]) -> None:
        """Send files by name."""
        for name, content in files.items():
            self.send({"name": name}, [content])
