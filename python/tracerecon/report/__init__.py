"""One HTML page that tells a lab whether a raw run is good enough. It needs no network."""

from ._page import Findings, page

__all__ = ["Findings", "page"]
