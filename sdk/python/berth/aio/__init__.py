"""The client and its handles. `berth.sync` is generated from `berth.aio` when the package is built."""

from .client import Berth
from .files import Files
from .machine import Machine
from .process import Output, Process
from .terminal import Terminal
from .viewer import Viewer

__all__ = ["Berth", "Files", "Machine", "Output", "Process", "Terminal", "Viewer"]
