"""What a run came to, in words, and as one HTML page that needs no network."""

from ._learned import learned, spelled
from ._page import page

__all__ = ["learned", "page", "spelled"]
