"""Serve the widgets to a browser on this computer, through Voilà."""

import shutil
import sys
import tempfile
import webbrowser
from importlib.resources import as_file, files
from pathlib import Path
from threading import Thread
from typing import Any
from urllib.parse import quote

from jupyter_client.kernelspec import KernelSpecManager
from tornado.ioloop import IOLoop
from tornado.routing import Rule
from tornado.web import RequestHandler
from traitlets import default
from traitlets.config import Config
from voila.app import Voila

from atnx._common.errors import InputError
from atnx.io.sources import MAX_FILE_BYTES
from atnx.widgets.guards import ORPHAN_SECONDS, FewKernels, FromAnotherSite, Refusal

LOOPBACK = "127.0.0.1"
_NOTEBOOK = "atnx.ipynb"
_LONGEST_SOCKET_FOLDER = 30
# Voilà's page asks a CDN for icons that it also ships. This keeps the browser from going there.
_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'self'"


class _ThisPython(KernelSpecManager):
    """Know no kernel but this interpreter, which is the one sure to have atnx."""

    @default("kernel_dirs")
    def _kernel_dirs_default(self) -> list[str]:
        return []


class _Server(Voila):
    """Voilà on loopback, whatever a user's Jupyter settings say."""

    browse = False

    def init_handlers(self) -> list[Any]:
        return [Rule(FromAnotherSite(self.token or ""), Refusal), *super().init_handlers()]

    def load_config_file(self, *_: object, **__: object) -> None:
        pass

    def listen(self) -> None:
        IOLoop.current().add_callback(self._announce)
        try:
            super().listen()
        except SystemExit:
            shutil.rmtree(self.connection_dir)
            raise InputError(
                f"Port {self.port} is in use or not allowed. Choose another with --port."
            ) from None

    def _announce(self) -> None:
        address = self.connection_url + (f"?token={quote(self.token)}" if self.token else "")
        print(f"atnx is at {address}\nPress Ctrl-C to stop it.", flush=True)
        if self.token:
            # By way of a private file, since other accounts can read a browser's command line.
            page = Path(self.connection_dir, "open.html")
            page.write_text(f'<meta http-equiv="refresh" content="0;url={address}">')
            address = page.as_uri()
        if self.browse:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _give_token(handler: RequestHandler, **_: object) -> None:
    """Set the cookie without which a page that closes is not allowed to end its kernel."""
    handler.xsrf_token  # noqa: B018


def serve(port: int | None = None, *, browse: bool = True, token: str | None = None) -> None:
    """Serve the page until Ctrl-C. Without a `port`, take a free one from Voilà's own on.

    With a `token`, only a browser that was given the printed address is let in.
    """
    config = Config()
    config.Voila.update(ip=LOOPBACK, open_browser=False, log_level="ERROR", token=token)
    config.MappingKernelManager.update(
        cull_idle_timeout=ORPHAN_SECONDS, cull_interval=ORPHAN_SECONDS // 4
    )
    if port is not None:
        config.Voila.update(port=port, port_retries=0)
    config.Voila.tornado_settings = {
        # Refuses a request under any other host name, such as one from a site in another tab.
        "allow_remote_access": False,
        "headers": {"Content-Security-Policy": _POLICY},
        "websocket_max_message_size": 2 * MAX_FILE_BYTES,
        "ws_ping_interval": 0,  # pings only keep a proxy awake, and there is none
    }
    # Socket files in a private folder reach the kernel with no port. Their paths must be short.
    if sys.platform != "win32" and len(tempfile.gettempdir()) <= _LONGEST_SOCKET_FOLDER:
        config.KernelManager.transport = "ipc"
    config.VoilaConfiguration.update(
        kernel_spec_manager_class=_ThisPython,
        multi_kernel_manager_class=FewKernels,
        prelaunch_hook=_give_token,
        show_tracebacks=True,
    )
    # A kernel imports from the notebook's folder, so that must not be one of the package's.
    with (
        tempfile.TemporaryDirectory(prefix="atnx-", ignore_cleanup_errors=True) as folder,
        as_file(files("atnx.widgets") / _NOTEBOOK) as notebook,
    ):
        server = _Server(config=config)
        server.browse = browse
        server.initialize([str(shutil.copyfile(notebook, Path(folder, _NOTEBOOK)))])
        server.start()
