"""What a run came to, in words, and as one HTML page that needs no network."""

from ._depth import forecast, sufficiency
from ._learned import learned, spelled
from ._multiqc import multiqc
from ._page import page

__all__ = ["forecast", "learned", "multiqc", "page", "spelled", "sufficiency"]
